"""A row's name and its reading, in whichever columns they stand."""

import re

from kit.roll import furigana, names
from kit.roll.row_readings import Reading
from kit.words import Refusal, cells, phrase, typed

_KANA = f"[{names.KANA_LETTERS}]+(?:[ \u3000]+[{names.KANA_LETTERS}]+)*"
_WITH_READING = (
    re.compile(rf"(?P<name>[^\n(（]+)(?:[(（]|\n[(（]?)(?P<kana>{_KANA})[)）]?"),
    re.compile(rf"[(（]?(?P<kana>{_KANA})[)）]?\s*\n(?P<name>.+)"),
)
_HONORIFIC = re.compile(r"\s+(?:様|さん|殿)$")
_EXAMPLE = re.compile(r"[(【]?(?:記入|記載|入力)?例(?:[)】:].*|\d?)|example")


def name_and_kana(reading: Reading) -> tuple[str, str]:
    name, kana = reading.text("name"), reading.text("kana")
    if reading.id and name:
        return names.name(name), names.kana(kana)
    family, given = reading.text("family"), reading.text("given")
    if name and bool(family) != bool(given) and (family or given) not in name:
        # 名前 beside 姓 is the given name, and so is Name beside Surname.
        name = f"{family} {name} {given}"
    name = name or " ".join((family, given, reading.text("middle"))).strip()
    parts = reading.text("family_kana"), reading.text("given_kana")
    kana = kana or " ".join(parts).strip()
    if not reading.row.cells.keys() & {"name", "family", "given"}:
        name = reading.text("person" if "person" in reading.row.cells else "head")
    name = name or reading.text("latin") or kana
    if furigana.is_swapped(name, kana):
        name, kana = kana, name
    elif furigana.is_another_name(name, kana):
        reading.problems.append(phrase("sheet.not_a_reading", text=kana[: names.MAX_LENGTH]))
    for pattern in () if kana and kana != name else _WITH_READING:
        if len(name) <= names.MAX_LENGTH and (found := pattern.fullmatch(name)):
            name, kana = found["name"], found["kana"]
            break
    if "\n" in name:
        reading.problems.append(phrase("sheet.several_lines"))
    name = _HONORIFIC.sub("", " ".join(name.replace("\u200b", "").split()))
    if not name:
        return "", ""
    if cells.ERROR.search(name) or not any(map(str.isalpha, name)):
        raise Refusal("sheet.not_a_name", text=name[: names.MAX_LENGTH])
    if any(_EXAMPLE.fullmatch(typed.fold(it)) for it in (name, reading.row.first)):
        raise Refusal("sheet.example")
    name = typed.published_field("name", name, names.MAX_LENGTH)
    return name, "" if cells.ERROR.search(kana) else names.kana(kana)
