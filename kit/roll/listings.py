"""The people that a file lists, whatever its format."""

from dataclasses import dataclass, field

from kit.roll.events import Details
from kit.words import Phrase


@dataclass(frozen=True)
class Listed:
    where: int  # the row or record, from 1. Each sheet of a workbook counts its own
    details: Details  # in stored form. Its household is never set
    id: str | None = None  # ours, if the file is our own export
    record_id: str | None = None  # PFIF's person_record_id
    household: str | None = None  # the file's own label
    presence: bool | None = None  # False if they have left, or are only registered
    has_bad_birth: bool = False
    shelter: str | None = None  # as the file names it
    sheet: str = ""  # given only if the workbook has several


@dataclass(frozen=True)
class Listing:
    people: list[Listed]
    problems: list[Phrase]  # what could not be read. Each names its row and cause
    unread: list[str]  # headings that were not understood, and unread sheets in brackets
    only_registers: bool = False
    notices: list[Phrase] = field(default_factory=list)  # what was done, and is no failure
