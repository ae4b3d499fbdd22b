"""One row of a roll, as a person."""

import re
from datetime import date

from kit.roll import answers, birth_dates, row_guards, row_names, row_presence
from kit.roll.events import NEEDS, Details
from kit.roll.listings import Listed
from kit.roll.row_readings import Reading
from kit.words import Language, Phrase, Refusal, cells, phrase, typed
from kit.words.tables import Row

_LOST_ZERO = re.compile(r"([1-9][0-9]{8,9})(?:\.0+)?")
_IN_THOUSANDS = re.compile(r"[0-9]{1,3}(?:[,. ][0-9]{3})+")
_YEARS = re.compile(r"満?([0-9]{1,3})(?:\.0+)?[歳才]?")
# What a form leaves in a date's cell, or Excel makes of a year or an age there, comes before this.
_EARLIEST_BIRTH = date(1906, 1, 1)
# A character that the file's encoding lacked, or that only the town's own font has.
_LOST_CHARACTER = re.compile("[?\ufffd〓\ue000-\uf8ff]")
_NO_LANGUAGE_NEED = {"日本語", "japanese", "ja"}


def read(row: Row, today: date | None) -> tuple[Listed | None, list[Phrase], list[Phrase]]:
    """The person, unless the row has none, then the row's problems and its notices."""
    reading = Reading(row)
    try:
        return _person(reading, today), reading.problems, reading.notices
    except Refusal as refusal:
        cause = phrase("sheet.not_taken", cause=refusal.phrase)
        if refusal.phrase.key == "sheet.example":
            return None, [], [cause]
        return None, [*reading.problems, cause], []


def _person(reading: Reading, today: date | None) -> Listed | None:
    name, kana = row_names.name_and_kana(reading)
    if not name:
        if reading.says_something():
            raise Refusal("sheet.no_name")
        return None
    if not reading.id:
        reading.drop_what_was_lost()
        if _LOST_CHARACTER.search(name):
            reading.notices.append(phrase("sheet.lost_character", text=name))
    birth, has_bad_birth = _birth(reading, today)
    if not birth:
        _age(reading, "en" if name.isascii() else "ja")
    needs, phone, stay = _needs(reading), _phone(reading), _stay(reading)
    presence = row_presence.presence(reading)
    details = Details(
        name=name,
        kana=kana or None,
        birth=birth,
        sex=reading.choice("sex", answers.SEX),
        address=_address(reading) or None,
        phone=phone,
        stay=stay,
        needs=needs,
        destination=reading.text("destination") or None,
        pets=_pets(reading),
        tag=reading.text("tag") or None,
        consent=row_guards.consent(reading),
        protected=row_guards.protected(reading),
        note=" / ".join(dict.fromkeys(reading.remarks)) or None,
    )
    return Listed(
        reading.row.number,
        details,
        id=reading.id,
        household=_household(reading),
        presence=presence,
        has_bad_birth=has_bad_birth,
        shelter=reading.text("shelter") or None,
        sheet=reading.row.sheet,
    )


def _birth(reading: Reading, today: date | None) -> tuple[str | None, bool]:
    parts = [reading.text(it).rstrip("年月日") for it in ("year", "month", "day")]
    era, written = reading.text("era"), reading.text("birth")
    if any(parts) and written.isalpha() and len(written) <= 2 and not era:
        era, written = written, ""  # 生年月日 heads the era, and its numbers follow
    if not written and not all(not it or answers.is_unknown(it) for it in parts):
        written = ".".join(parts)
    if not written or answers.is_unknown(written) or answers.fold(written) == "ナシ":
        return None, False
    if era != "西暦" and re.match(r"(?!\d{4}\D|\d{8})[\d元]", written):
        written = era + written
    try:
        birth = birth_dates.parse(written, today, serials=not reading.row.counts_from_1904)
        if birth < _EARLIEST_BIRTH and not reading.id:
            raise Refusal("roll.impossible_date", text=written)
        return birth.isoformat(), False
    except Refusal as refusal:
        reading.problems.append(phrase("sheet.without_birth", cause=refusal.phrase))
        return None, True


def _age(reading: Reading, language: Language) -> None:
    """It tells namesakes apart. A birth date made from it would pass for a real one."""
    for text in reading.all("age"):
        if found := _YEARS.fullmatch(typed.fold(text)):
            reading.remarks.append(phrase("sheet.aged", years=found[1]).say(language))
        elif text not in ("歳", "才") and not (
            answers.is_unknown(text) or cells.ERROR.search(text)
        ):
            reading.remark("sheet.age", text)


def _address(reading: Reading) -> str:
    parts = reading.all("address")
    # 住所 may be whole, with its parts beside it.
    own = [it for it in parts if len(it) < 3 or not any(it in x and it != x for x in parts)]
    return " ".join(own)


def _phone(reading: Reading) -> str | None:
    numbers = []
    for text in reading.all("phone"):
        if reading.id:
            numbers.append(text)
        elif cells.is_lost(typed.half_width(text)):
            reading.unclear("phone", text)
        elif any(map(str.isdigit, text)):
            numbers.append(_with_its_zero(text))
    reading.remarks += numbers[1:]
    return numbers[0] if numbers else None


def _stay(reading: Reading) -> str | None:
    text = reading.text("stay") or reading.text("shelter")
    stay = answers.choice(text, answers.STAY) if text else None
    if not stay and reading.text("stay"):
        reading.remarks.append(text)  # a room, most often
    return stay


def _pets(reading: Reading) -> str | None:
    text = reading.text("pets")
    has_none = text and not reading.id and answers.choice(text, answers.YES_OR_NO) is False
    return None if has_none else text or None


def _needs(reading: Reading) -> tuple[str, ...] | None:
    found: set[str] = set()
    for text in reading.all("needs"):
        named, says_more = answers.needs(text)
        found |= named
        if says_more:
            reading.remark("sheet.needs", text)
    for need in NEEDS:
        for text in reading.all(need):
            answer = answers.choice(text, answers.YES_OR_NO)
            is_none = answer is False or answers.fold(text) in (*_NO_LANGUAGE_NEED, "自立")
            if not is_none and not answers.is_unknown(text):
                found.add(need)
                if answer is None:
                    reading.remark(f"card.need_{need}", text)
    return tuple(it for it in NEEDS if it in found) or None


def _household(reading: Reading) -> str | None:
    head = reading.text("head")
    # 世帯主 is either the head's name, or a mark beside the head.
    is_mark = head in ("", "本人", "世帯主") or answers.choice(head, answers.YES_OR_NO) is not None
    return typed.half_width(reading.text("household")) or (None if is_mark else head) or None


def _with_its_zero(phone: str) -> str:
    """Excel takes it for a number, and drops the 0 that every Japanese one begins with."""
    digits = typed.half_width(phone)
    if _IN_THOUSANDS.fullmatch(digits):
        digits = re.sub("[,. ]", "", digits)
    return f"0{found[1]}" if (found := _LOST_ZERO.fullmatch(digits)) else phone
