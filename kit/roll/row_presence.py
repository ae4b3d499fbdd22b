"""Whether a row has someone at the shelter."""

import re

from kit.roll import absences, answers
from kit.roll.row_readings import Reading
from kit.words import phrase

# As a note, these would be wrong as soon as the person came.
_NOT_YET = re.compile("^未|登録|^registered", re.IGNORECASE)
_SHEET_OF_LEAVERS = re.compile("(?<!入)退所|退去|^left|departed")


def presence(reading: Reading) -> bool | None:
    presence = _status(reading)
    if presence is None and _has_left(reading):
        presence = False
    if reading.id or presence is False:
        return presence
    notes = reading.all("note")
    for text in filter(absences.mentioned, (*notes, *reading.row.rest)):
        if answers.is_unknown(text):
            continue
        # Under an unknown heading, even a bare 死亡 may be about someone else.
        if presence is None and text in notes and absences.stated(text):
            reading.notices.append(phrase("sheet.absent", text=text))
            return False
        reading.notices.append(phrase("sheet.may_be_absent", text=text))
    return presence


def _status(reading: Reading) -> bool | None:
    said = set()
    for text in reading.all("status"):
        answer, kind = answers.choice(text, answers.PRESENCE), absences.mentioned(text)
        is_grave = kind in ("dead", "missing")
        if is_grave:
            reading.notices.append(phrase("sheet.absent", text=text))
        if is_grave or absences.stated(text):
            answer = False
        elif answer is None:
            reading.unclear("status", text)
        # The roll itself can only say that they are registered.
        is_mark = answers.choice(text, answers.YES_OR_NO) is not None
        if is_grave or not (answer or is_mark or reading.id or _NOT_YET.search(text)):
            reading.remark("sheet.status", text)
        said.add(answer)
    return False if False in said else True if True in said else None


def _has_left(reading: Reading) -> bool:
    has_left = any(
        answers.choice(it, answers.YES_OR_NO) is not False
        and not answers.is_unknown(it)
        and answers.fold(it) not in ("未", "入所中", "在所中")
        for it in reading.all("left") + reading.all("destination")
    )
    return has_left or bool(_SHEET_OF_LEAVERS.search(reading.row.sheet.lower()))
