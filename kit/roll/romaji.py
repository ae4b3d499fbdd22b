"""Romaji as kana, for a desk with no IME. It takes passports' spellings and keyboards' alike.

jaconv's converter reads Konno as コンオ and Homma as ホッマ, so the table is our own.
"""

import re
import unicodedata

_ROWS = {
    "": "ア イ ウ エ オ", "k": "カ キ ク ケ コ", "g": "ガ ギ グ ゲ ゴ", "s": "サ シ ス セ ソ",
    "z": "ザ ジ ズ ゼ ゾ", "t": "タ チ ツ テ ト", "d": "ダ ヂ ヅ デ ド", "n": "ナ ニ ヌ ネ ノ",
    "h": "ハ ヒ フ ヘ ホ", "b": "バ ビ ブ ベ ボ", "p": "パ ピ プ ペ ポ", "m": "マ ミ ム メ モ",
    "y": "ヤ イ ユ エ ヨ", "r": "ラ リ ル レ ロ", "w": "ワ ウィ ウ ウェ ヲ",
    "sh": "シャ シ シュ シェ ショ", "ch": "チャ チ チュ チェ チョ", "j": "ジャ ジ ジュ ジェ ジョ",
    "ts": "ツァ ツィ ツ ツェ ツォ", "f": "ファ フィ フ フェ フォ", "v": "ヴァ ヴィ ヴ ヴェ ヴォ",
    "th": "テャ ティ テュ テェ テョ", "dh": "デャ ディ デュ デェ デョ", "x": "ァ ィ ゥ ェ ォ",
    "l": "ラ リ ル レ ロ",  # in a name, Lina is meant more often than a small vowel
}  # fmt: skip
_PLAIN = {
    consonant + vowel: kana
    for consonant, row in _ROWS.items()
    for vowel, kana in zip("aiueo", row.split(), strict=True)
}
_SYLLABLES = (
    _PLAIN
    | {
        f"{consonant}y{vowel}": _PLAIN[f"{consonant}i"] + small
        for consonant in "kgszjtdnhbpmr"
        for vowel, small in zip("auo", "ャュョ", strict=True)
    }
    | {"dzu": "ヅ", "xtu": "ッ", "xtsu": "ッ", "xya": "ャ", "xyu": "ュ", "xyo": "ョ", "-": "ー"}
    | {"cya": "チャ", "cyu": "チュ", "cyo": "チョ"}
)
_RULES = (
    # A keyboard doubles n for ン. Before a vowel, a passport's second n begins a syllable: Konno.
    (re.compile("nn(?![aiueoy])|n'|n-|n(?![aiueoy])|m(?=[bpm])"), "ン"),
    (re.compile(r"(?<=\bo)h(?![aiueoy])"), "オ"),  # Ohno
    (re.compile("(?<=o)h(?![aiueoy])"), "ウ"),  # Satoh
    (re.compile(r"([kgszjtdhfbpr])(?=\1)|t(?=ch)"), "ッ"),
)
_SYLLABLE = re.compile("|".join(sorted(_SYLLABLES, key=len, reverse=True)))
_LONG = str.maketrans(dict(zip("āīūēōâîûêô", ["aa", "ii", "uu", "ei", "ou"] * 2, strict=True)))
_LATIN = re.compile("[a-z]")
_UNFINISHED = re.compile("ッ?[a-z]{1,2}$|ン$")


def to_kana(text: str) -> str | None:
    """None if it has no letters, or some that spell no kana."""
    written = _plain(text)
    if not _LATIN.search(written):
        return None
    spelled = _spell(written)
    is_foreign = _LATIN.search(spelled) or re.search(r"\bン", spelled)  # Nguyen
    return None if is_foreign else spelled


def beginning(text: str) -> str | None:
    """As far as it is sure while someone is still typing: `yamad` is ヤマ, and so is `yaman`."""
    written = _plain(text)
    if not _LATIN.search(written):
        return None
    spelled = _UNFINISHED.sub("", _spell(written))
    return None if _LATIN.search(spelled) else spelled or None


def _plain(text: str) -> str:
    written = re.sub(r"\b[ōô]", "oo", unicodedata.normalize("NFKC", text).lower())  # Ōno
    return written.translate(_LONG).replace("’", "'").replace(",", " ")


def _spell(written: str) -> str:
    for pattern, kana in _RULES:
        written = pattern.sub(kana, written)
    return _SYLLABLE.sub(lambda found: _SYLLABLES[found[0]], written)
