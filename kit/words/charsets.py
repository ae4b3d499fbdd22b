"""A text file's bytes as text, whatever saved it. Every reader of people's files comes here."""

import codecs
import re
from contextlib import suppress

from kit.words import Refusal

# UTF-32's marks come first, since its little-endian one begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_QUOTED_LENGTH = 20
# CP932 is what Japanese Windows calls ANSI, and also Shift_JIS.
_WINDOWS, _EUC, _JIS = "cp932", "euc_jp", "iso2022_jp_ext"
_WINDOWS_KANJI = "tasuki-windows-kanji"
_PADDING = re.compile(rb"\0{3,}|\0+\Z")
_JIS_SHIFT = re.compile(rb"\x1b(?:\$[B@]|\(I)")
# Japanese has bytes of the first range, or long runs of the second. An accent stands alone.
_JAPANESE_BYTES = re.compile(rb"[\x81-\x90\x98-\x9f]|[\x80-\xff]{3}")
_ACCENT = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][a-z]{2}")
_WITHIN_A_WORD = re.compile(r"[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]")
# Japanese in UTF-8, much of which is valid CP932 too.
_IN_UTF8 = rb"(?:[\xe3-\xe9\xef][\x80-\xbf]{2}[^\n\x80-\xff]*+)"
_BEGINS_IN_UTF8 = re.compile(rb"[\0-\x7f]*+%b{2}" % _IN_UTF8)
_LINE_IN_UTF8 = re.compile(rb"^[^\n\x80-\xff]*+%b{3,}+$" % _IN_UTF8, re.MULTILINE)
# What each of the two looks like when it is read as the other: half-width kana that spell
# nothing, and kanji of JIS's second level.
_ODD_IN_WINDOWS = re.compile(
    "[｡-､ｦ\ue000-\uf8ff]|(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ|(?<![ｷｼﾁﾃﾆﾋﾌﾐﾘﾞﾟ])[ｬｭｮ]|(?<![ｦ-ﾟ])[･ｧ-ｰ]"
    "|(?<![ｲｳｸｼﾁﾂﾃﾄﾌﾞ])[ｧ-ｫ]|[ｦ-ﾟ][一-鿿]"
)
_ODD_IN_EUC = re.compile(rb"(?:[\xa6-\xac\xd0-\xf4]|(?P<usual>[\x8e-\xfe]))[\xa1-\xfe]")


def marked(data: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:4].count(0) == 2:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    # UTF-16 has a zero byte beside every separator, where damage leaves only one or two.
    sample = data[:_SAMPLE_BYTES]
    ends = re.search(rb"[\t\n,]\0|\0[\t\n,]", sample)
    zeros = _PADDING.sub(b"", sample).count(0)
    if ends and 2 * zeros >= sum(map(sample.count, b"\t\n,")):
        return "utf-16-be" if (ends.start() + (ends[0][0] == 0)) % 2 else "utf-16-le"
    return None


def beginning(data: bytes) -> str:
    """Enough to tell what kind of file it is. Only its ASCII is sure to be right."""
    text = data[:_SAMPLE_BYTES].decode(marked(data) or "latin-1", errors="ignore")
    return text.lstrip("\ufeff").lstrip()


def decode(data: bytes, declared: str = "") -> str:
    """With every line ending as LF.

    Editors change a file's encoding and leave what it `declared`, so the bytes speak first.
    """
    if encoding := marked(data):
        text = _as(data, encoding)
    elif data.isascii() and _JIS_SHIFT.search(data):
        text = _as(data, _JIS)
    else:
        text = _unmarked(data, declared)
    # A file that was saved twice may have two marks, and old systems end one with NUL or ^Z.
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))


def _unmarked(data: bytes, declared: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        _refuse_if_partly_utf8(data, error)
        if not declared and _is_western(data):
            if not data[: error.start].isascii():
                raise _unreadable(error) from error
            return _as(data, "cp1252")
    readings, errors = {}, []
    for encoding in (_WINDOWS, _EUC):
        try:
            readings[encoding] = _decoded(data, encoding)
        except UnicodeDecodeError as error:
            errors.append(error)
    if not readings:
        raise _unreadable(max(errors, key=lambda it: it.start))
    if errors:
        return readings.popitem()[1]
    return readings[_likelier(data, readings, declared)]


def _is_western(data: bytes) -> bool:
    if not _ACCENT.search(data) or _JAPANESE_BYTES.search(data):
        return False
    # The letter beside an accent may be the second byte of a kanji, as in 渡邊.
    with suppress(UnicodeDecodeError):
        return bool(_WITHIN_A_WORD.search(data.decode(_WINDOWS)))
    return True


def _refuse_if_partly_utf8(data: bytes, error: UnicodeDecodeError) -> None:
    """Damaged, cut short, or added to in another encoding. Read as CP932, it would be nonsense."""
    around = data[error.start : error.start + _SAMPLE_BYTES].decode(errors="replace")
    is_mostly = len(re.findall("[\u3000-\u9fff]", around)) > around.count("\ufffd")
    if is_mostly or _BEGINS_IN_UTF8.match(data):
        raise _unreadable(error) from error
    if found := _LINE_IN_UTF8.search(data):
        raise Refusal("file.unknown_encoding", line=data.count(b"\n", 0, found.start()) + 1)


def _likelier(data: bytes, readings: dict[str, str], declared: str) -> str:
    """Kanji in EUC-JP are, byte for byte, half-width kana in CP932."""
    if declared == _EUC:  # saved again as CP932, it would hardly be valid EUC-JP still
        return _EUC
    windows = len(_ODD_IN_WINDOWS.findall(readings[_WINDOWS]))
    euc = sum(not it["usual"] for it in _ODD_IN_EUC.finditer(data))
    if windows != euc:
        return _WINDOWS if windows < euc else _EUC
    if declared == _WINDOWS:
        return _WINDOWS
    pairs = zip(*(readings[it].split("\n") for it in (_WINDOWS, _EUC)), strict=False)
    for line, pair in enumerate(pairs, start=1):
        if pair[0] != pair[1]:
            one, other = (re.sub("[\0-\x7f]", "", it)[:_QUOTED_LENGTH] for it in pair)
            raise Refusal("file.two_encodings", line=line, one=one, other=other)
    return _WINDOWS


def _as(data: bytes, encoding: str) -> str:
    try:
        return _decoded(data, encoding)
    except UnicodeDecodeError as error:
        raise _unreadable(error) from error


def _decoded(data: bytes, encoding: str) -> str:
    return data.decode(encoding, _WINDOWS_KANJI if encoding in (_EUC, _JIS) else "strict")


def _windows_kanji(error: UnicodeError) -> tuple[str, int]:
    """Windows writes ① and 髙 in rows that JIS leaves empty, at the places they have in CP932."""
    assert isinstance(error, UnicodeDecodeError)
    first = 0xA1 if error.encoding == _EUC else 0x21
    match [it - first for it in error.object[error.start : error.start + 2]]:
        case [12 | 88 | 89 | 90 | 91 as row, cell] if 0 <= cell < 94:
            lead = row // 2 + (0x81 if row < 62 else 0xC1)
            trail = cell + (0x9F if row % 2 else 0x40 if cell < 63 else 0x41)
            with suppress(UnicodeDecodeError):
                return bytes([lead, trail]).decode(_WINDOWS), error.start + 2
    raise error


def _unreadable(error: UnicodeDecodeError) -> Refusal:
    before = error.object[: error.start].decode(error.encoding, errors="ignore")
    return Refusal("file.unknown_encoding", line=len(re.findall("\r\n?|\n", before)) + 1)


codecs.register_error(_WINDOWS_KANJI, _windows_kanji)
