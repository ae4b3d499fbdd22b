"""The rows of a roll that are nobody: section headings, totals and footers."""

import re

from kit.roll import answers
from kit.words import typed
from kit.words.tables import Row

_NAMES = ("name", "family", "given", "person", "head")
# Whole words only: 古館, 大室 and 二階 are family names.
_PLACE = (
    r"第?\d+(?:階|f|班|組|区|丁目|号室|年生?)|第[一二三四五六七八九十]+[班組区]|[a-z][班棟]"
    r"|教室|体育館|武道場|会議室|和室|図書室|保健室|音楽室|校舎|公民館|集会所"
    r"|(?<=階)(?:ホール|ロビー)|車中泊|避難者|避難所"
)
_HEADING = re.compile(
    rf"[【\[<《〈〔≪].*[】\]>》〉〕≫](?:\(?\d+[名人]\)?)?|([-=~*―─━])\1*[^-=~*―─━]+\1+"
    rf"|\W*(?:(?:{_PLACE})\W*){{1,4}}(?:\d+[名人]\W*)?|\w+(?:地区|町内会|自治会)|\((?:続|つづ)き\)"
)
# Before a name in two words, the same marks are ticks.
_BULLET = re.compile(rf"[■◆◇▼▽▶►●○◎★☆]\s*(?:{_PLACE})|[■◆◇▼▽▶►](?!\s*[^\W\d]+\s+[^\W\d]+$)")
_SENTENCE = re.compile(
    "(?:ください|下さい|です|[しりい]ます|ません)。?$|こと。$|^(?:次[頁ペ]|裏面)"
)
_CLERK = "(?:記入|記載|記録|作成|入力)(?:者|担当者?|日時?)"
_OFFICER = "(?:受付|確認|報告|管理|避難所)?(?:担当者?|責任者)|(?:受付|確認|報告|更新)[者日]"
_LABEL = re.compile(
    rf"\W*(?:{_CLERK}|{_OFFICER}|避難所名|連絡先|問い?合わ?せ先?|備考|注意事項"
    r"|(?:prepared|recorded|checked) by)(?:氏?名)?(?:[\s:()】]|$)",
    re.IGNORECASE,
)
# Left of a name, 責任者 may be an evacuee's duty.
_LABEL_BESIDE = re.compile(rf"(?:{_CLERK})(?:氏?名)?:?|(?:{_OFFICER})(?:氏?名)?:")
_COUNT = re.compile(r"計?\d{1,4}(?:名|人|世帯)?")


def is_aside(row: Row) -> bool:
    if row.cells.get("id"):
        return False
    if row.is_aside:
        return True
    if any(map(str.isdigit, row.cells.get("birth", ""))):
        return False
    name = next((it for column in _NAMES if (it := row.cells.get(column))), "")
    text = typed.half_width(name or row.first)
    if _LABEL.match(text) and (name or _has_only(row, row.first)):
        return True
    if _LABEL_BESIDE.fullmatch(typed.fold(row.first)):
        return _has_only(row, row.first, name)
    is_worded_so = _HEADING.fullmatch(typed.fold(text)) or _BULLET.match(text)
    is_footnote = text.startswith("※") or _SENTENCE.search(text)
    return bool(is_worded_so or is_footnote) and _has_only(row, name or row.first)


def text_of(row: Row) -> str:
    """Enough to know the row by, should it be a person after all."""
    names = (row.cells.get(it, "") for it in _NAMES)
    return " ".join(" ".join(dict.fromkeys((row.first, *names))).split())


def _has_only(row: Row, *texts: str) -> bool:
    """Numbers, counts and the shelter are filled in all the way down."""
    known = (it for column, each in row.every.items() if column != "shelter" for it in each)
    return all(
        it in texts or answers.is_blank(it) or _COUNT.fullmatch(typed.fold(it))
        for it in (*known, *row.rest)
    )
