"""One row of a roll, as a person."""

import re
from collections.abc import Mapping
from datetime import date
from typing import TypeVar

from kit.roll import absences, answers, birth_dates, furigana, names
from kit.roll.events import NEEDS, Details
from kit.roll.listings import Listed
from kit.words import Language, Phrase, Refusal, cells, phrase, typed
from kit.words.tables import Row

T = TypeVar("T")

_ID = re.compile("[0-9a-f]{32}")
_KANA = f"[{names.KANA_LETTERS}]+(?:[ \u3000]+[{names.KANA_LETTERS}]+)*"
_WITH_READING = (
    re.compile(rf"(?P<name>[^\n(（]+)(?:[(（]|\n[(（]?)(?P<kana>{_KANA})[)）]?"),
    re.compile(rf"[(（]?(?P<kana>{_KANA})[)）]?\s*\n(?P<name>.+)"),
)
_HONORIFIC = re.compile(r"\s+(?:様|さん|殿)$")
_EXAMPLE = re.compile(r"[(【]?(?:記入|記載|入力)?例(?:[)】:].*|\d?)|example")
_LOST_ZERO = re.compile(r"([1-9][0-9]{8,9})(?:\.0+)?")
_IN_THOUSANDS = re.compile(r"[0-9]{1,3}(?:[,. ][0-9]{3})+")
_YEARS = re.compile(r"満?([0-9]{1,3})(?:\.0+)?[歳才]?")
# As a note, these would be wrong as soon as the person came.
_NOT_YET = re.compile("^未|登録|^registered", re.IGNORECASE)
_SHEET_OF_LEAVERS = re.compile("(?<!入)退所|退去|^left|departed")
# Any text under these is taken at its word: #N/A would join strangers, or check someone out.
_AT_FACE_VALUE = {
    "address", "household", "head", "left", "destination", "stay", "shelter", "pets", "tag",
    "needs", *NEEDS,
}  # fmt: skip
# A formula that looks up an empty cell gives 0.
_NEVER_ZERO = ("address", "household", "destination", "shelter", "tag", "phone", "kana")
# What a form leaves in a date's cell, or Excel makes of a year or an age there, comes before this.
_EARLIEST_BIRTH = date(1906, 1, 1)
# A character that the file's encoding lacked, or that only the town's own font has.
_LOST_CHARACTER = re.compile("[?\ufffd〓\ue000-\uf8ff]")
_NO_LANGUAGE_NEED = {"日本語", "japanese", "ja"}


def read(row: Row, today: date | None) -> tuple[Listed | None, list[Phrase], list[Phrase]]:
    """The person, unless the row has none, then the row's problems and its notices."""
    reading = _Reading(row)
    try:
        return reading.person(today), reading.problems, reading.notices
    except Refusal as refusal:
        cause = phrase("sheet.not_taken", cause=refusal.phrase)
        if refusal.phrase.key == "sheet.example":
            return None, [], [cause]
        return None, [*reading.problems, cause], []


def _with_its_zero(phone: str) -> str:
    """Excel takes it for a number, and drops the 0 that every Japanese one begins with."""
    digits = typed.half_width(phone)
    if _IN_THOUSANDS.fullmatch(digits):
        digits = re.sub("[,. ]", "", digits)
    return f"0{found[1]}" if (found := _LOST_ZERO.fullmatch(digits)) else phone


class _Reading:
    """Gathers the problems, the notices, and the remarks that have no field of their own."""

    def __init__(self, row: Row) -> None:
        self.row = row
        self.problems: list[Phrase] = [row.doubt] if row.doubt else []
        self.notices: list[Phrase] = []
        self.id = found[0] if (found := _ID.fullmatch(row.cells.get("id", "").lower())) else None
        # Our own export holds what was typed at a desk, and comes back unchanged.
        self.values = {
            column: [it for it in values if self.id or not answers.is_blank(it)]
            for column, values in row.every.items()
            if values and (self.id or values != ["0"] or column not in _NEVER_ZERO)
        }
        self.remarks = list(self.all("note"))

    def all(self, column: str) -> list[str]:
        return self.values.get(column, [])

    def text(self, column: str) -> str:
        return " ".join(self.values.get(column, ()))

    def person(self, today: date | None) -> Listed | None:
        name, kana = self.name_and_kana()
        if not name:
            if self.says_something():
                raise Refusal("sheet.no_name")
            return None
        if not self.id:
            self.drop_what_was_lost()
            if _LOST_CHARACTER.search(name):
                self.notices.append(phrase("sheet.lost_character", text=name))
        birth, has_bad_birth = self.birth(today)
        if not birth:
            self.age("en" if name.isascii() else "ja")
        needs, phone, stay = self.needs(), self.phone(), self.stay()
        presence = self.presence()
        details = Details(
            name=name,
            kana=kana or None,
            birth=birth,
            sex=self.choice("sex", answers.SEX),
            address=self.address() or None,
            phone=phone,
            stay=stay,
            needs=needs,
            destination=self.text("destination") or None,
            pets=self.pets(),
            tag=self.text("tag") or None,
            consent=self.consent(),
            protected=self.protected(),
            note=" / ".join(dict.fromkeys(self.remarks)) or None,
        )
        return Listed(
            self.row.number,
            details,
            id=self.id,
            household=self.household(),
            presence=presence,
            has_bad_birth=has_bad_birth,
            shelter=self.text("shelter") or None,
            sheet=self.row.sheet,
        )

    def drop_what_was_lost(self) -> None:
        for column, texts in self.values.items():
            if column in _AT_FACE_VALUE and (lost := next(filter(cells.is_lost, texts), None)):
                self.problems.append(phrase("file.lost_value", text=lost))
                self.values[column] = [it for it in texts if not cells.is_lost(it)]
        for text in filter(cells.is_date, self.all("address")):
            self.notices.append(phrase("sheet.address_as_date", text=text))

    def says_something(self) -> bool:
        """A form's unused rows keep their numbers, their shelter, unticked boxes and formulas."""
        printed = ("shelter", "household", "age")
        known = [it for column in self.values if column not in printed for it in self.all(column)]
        rest = [it for it in self.row.rest if not (answers.is_blank(it) or it.isdigit())]
        return any(answers.fold(it) not in ("false", "0") for it in known + rest)

    def name_and_kana(self) -> tuple[str, str]:
        name, kana = self.text("name"), self.text("kana")
        if self.id and name:
            return names.name(name), names.kana(kana)
        family, given = self.text("family"), self.text("given")
        if name and bool(family) != bool(given) and (family or given) not in name:
            # 名前 beside 姓 is the given name, and so is Name beside Surname.
            name = f"{family} {name} {given}"
        name = name or " ".join((family, given, self.text("middle"))).strip()
        parts = self.text("family_kana"), self.text("given_kana")
        kana = kana or " ".join(parts).strip()
        if not self.row.cells.keys() & {"name", "family", "given"}:
            name = self.text("person" if "person" in self.row.cells else "head")
        name = name or self.text("latin") or kana
        if furigana.is_swapped(name, kana):
            name, kana = kana, name
        elif furigana.is_another_name(name, kana):
            self.problems.append(phrase("sheet.not_a_reading", text=kana[: names.MAX_LENGTH]))
        for pattern in () if kana and kana != name else _WITH_READING:
            if len(name) <= names.MAX_LENGTH and (found := pattern.fullmatch(name)):
                name, kana = found["name"], found["kana"]
                break
        if "\n" in name:
            self.problems.append(phrase("sheet.several_lines"))
        name = _HONORIFIC.sub("", " ".join(name.replace("\u200b", "").split()))
        if not name:
            return "", ""
        if cells.ERROR.search(name) or not any(map(str.isalpha, name)):
            raise Refusal("sheet.not_a_name", text=name[: names.MAX_LENGTH])
        if any(_EXAMPLE.fullmatch(typed.fold(it)) for it in (name, self.row.first)):
            raise Refusal("sheet.example")
        name = typed.published_field("name", name, names.MAX_LENGTH)
        return name, "" if cells.ERROR.search(kana) else names.kana(kana)

    def birth(self, today: date | None) -> tuple[str | None, bool]:
        parts = [self.text(it).rstrip("年月日") for it in ("year", "month", "day")]
        era, written = self.text("era"), self.text("birth")
        if any(parts) and written.isalpha() and len(written) <= 2 and not era:
            era, written = written, ""  # 生年月日 heads the era, and its numbers follow
        if not written and not all(not it or answers.is_unknown(it) for it in parts):
            written = ".".join(parts)
        if not written or answers.is_unknown(written) or answers.fold(written) == "ナシ":
            return None, False
        if era != "西暦" and re.match(r"(?!\d{4}\D|\d{8})[\d元]", written):
            written = era + written
        try:
            birth = birth_dates.parse(written, today, serials=not self.row.counts_from_1904)
            if birth < _EARLIEST_BIRTH and not self.id:
                raise Refusal("roll.impossible_date", text=written)
            return birth.isoformat(), False
        except Refusal as refusal:
            self.problems.append(phrase("sheet.without_birth", cause=refusal.phrase))
            return None, True

    def age(self, language: Language) -> None:
        """It tells namesakes apart. A birth date made from it would pass for a real one."""
        for text in self.all("age"):
            if found := _YEARS.fullmatch(typed.fold(text)):
                self.remarks.append(phrase("sheet.aged", years=found[1]).say(language))
            elif text not in ("歳", "才") and not (
                answers.is_unknown(text) or cells.ERROR.search(text)
            ):
                self.remark("sheet.age", text)

    def choice(self, column: str, meanings: Mapping[str, T]) -> T | None:
        for text in self.all(column):
            if (meaning := answers.choice(text, meanings)) is not None:
                return meaning
            self.unclear(column, text)
        return None

    def unclear(self, column: str, text: str) -> None:
        if not answers.is_unknown(text):
            heading = phrase(f"sheet.{column}")
            self.problems.append(phrase("sheet.unclear", heading=heading, text=text))

    def address(self) -> str:
        parts = self.all("address")
        # 住所 may be whole, with its parts beside it.
        own = [it for it in parts if len(it) < 3 or not any(it in x and it != x for x in parts)]
        return " ".join(own)

    def phone(self) -> str | None:
        numbers = []
        for text in self.all("phone"):
            if self.id:
                numbers.append(text)
            elif cells.is_lost(typed.half_width(text)):
                self.unclear("phone", text)
            elif any(map(str.isdigit, text)):
                numbers.append(_with_its_zero(text))
        self.remarks += numbers[1:]
        return numbers[0] if numbers else None

    def stay(self) -> str | None:
        text = self.text("stay") or self.text("shelter")
        stay = answers.choice(text, answers.STAY) if text else None
        if not stay and self.text("stay"):
            self.remarks.append(text)  # a room, most often
        return stay

    def pets(self) -> str | None:
        text = self.text("pets")
        has_none = text and not self.id and answers.choice(text, answers.YES_OR_NO) is False
        return None if has_none else text or None

    def needs(self) -> tuple[str, ...] | None:
        found: set[str] = set()
        for text in self.all("needs"):
            named, says_more = answers.needs(text)
            found |= named
            if says_more:
                self.remark("sheet.needs", text)
        for need in NEEDS:
            for text in self.all(need):
                answer = answers.choice(text, answers.YES_OR_NO)
                is_none = answer is False or answers.fold(text) in (*_NO_LANGUAGE_NEED, "自立")
                if not is_none and not answers.is_unknown(text):
                    found.add(need)
                    if answer is None:
                        self.remark(f"card.need_{need}", text)
        return tuple(it for it in NEEDS if it in found) or None

    def remark(self, label: str, text: str) -> None:
        self.remarks.append(f"{phrase(label).say('en' if text.isascii() else 'ja')}: {text}")

    def consent(self) -> bool | None:
        """Only a plain yes in every column that asks is consent."""
        said = []
        for column in ("consent", "coded_consent"):
            for text in self.all(column):
                is_code = column == "coded_consent" and text[0].isdigit() and len(text) == 1
                said.append(None if is_code else answers.choice(text, answers.CONSENT))
                if said[-1] is None:
                    self.unclear("consent", text)
        for text in self.all("withheld"):
            # Not asking for secrecy is not consent.
            if answers.choice(text, answers.YES_OR_NO) is not False:
                said.append(
                    None if "公開" in text and answers.choice(text, answers.CONSENT) else False
                )
        return False if False in said else True if said and all(said) else None

    def protected(self) -> bool | None:
        """In doubt they are protected: the other mistake cannot be undone."""
        said = {it: answers.choice(it, answers.PROTECTED) for it in self.all("protected")}
        if True in said.values():
            return True
        doubts = [text for text, answer in said.items() if answer is None]
        doubts += self.all("maybe_protected")
        if not said:
            columns = ("note", "needs", "consent", "withheld", "status", "stay")
            texts = (
                *(it for column in columns for it in self.values.get(column, ())),
                *self.row.rest,
            )
            doubts += filter(answers.mentions_abuse, (*texts, self.row.sheet))
        if doubts:
            self.notices.append(phrase("sheet.taken_as_protected", text=doubts[0]))
            return True
        return False if said else None

    def presence(self) -> bool | None:
        presence = self.status()
        if presence is None and self.has_left():
            presence = False
        if self.id or presence is False:
            return presence
        notes = self.all("note")
        for text in filter(absences.mentioned, (*notes, *self.row.rest)):
            if answers.is_unknown(text):
                continue
            # Under an unknown heading, even a bare 死亡 may be about someone else.
            if presence is None and text in notes and absences.stated(text):
                self.notices.append(phrase("sheet.absent", text=text))
                return False
            self.notices.append(phrase("sheet.may_be_absent", text=text))
        return presence

    def status(self) -> bool | None:
        said = set()
        for text in self.all("status"):
            answer, kind = answers.choice(text, answers.PRESENCE), absences.mentioned(text)
            is_grave = kind in ("dead", "missing")
            if is_grave:
                self.notices.append(phrase("sheet.absent", text=text))
            if is_grave or absences.stated(text):
                answer = False
            elif answer is None:
                self.unclear("status", text)
            # The roll itself can only say that they are registered.
            is_mark = answers.choice(text, answers.YES_OR_NO) is not None
            if is_grave or not (answer or is_mark or self.id or _NOT_YET.search(text)):
                self.remark("sheet.status", text)
            said.add(answer)
        return False if False in said else True if True in said else None

    def has_left(self) -> bool:
        has_left = any(
            answers.choice(it, answers.YES_OR_NO) is not False
            and not answers.is_unknown(it)
            and answers.fold(it) not in ("未", "入所中", "在所中")
            for it in self.all("left") + self.all("destination")
        )
        return has_left or bool(_SHEET_OF_LEAVERS.search(self.row.sheet.lower()))

    def household(self) -> str | None:
        head = self.text("head")
        # 世帯主 is either the head's name, or a mark beside the head.
        is_mark = (
            head in ("", "本人", "世帯主") or answers.choice(head, answers.YES_OR_NO) is not None
        )
        return typed.half_width(self.text("household")) or (None if is_mark else head) or None
