"""Whether a row gives consent, and whether it marks someone as protected."""

from kit.roll import answers
from kit.roll.row_readings import Reading
from kit.words import phrase


def consent(reading: Reading) -> bool | None:
    """Only a plain yes in every column that asks is consent."""
    said = []
    for column in ("consent", "coded_consent"):
        for text in reading.all(column):
            is_code = column == "coded_consent" and text[0].isdigit() and len(text) == 1
            said.append(None if is_code else answers.choice(text, answers.CONSENT))
            if said[-1] is None:
                reading.unclear("consent", text)
    for text in reading.all("withheld"):
        # Not asking for secrecy is not consent.
        if answers.choice(text, answers.YES_OR_NO) is not False:
            said.append(None if "公開" in text and answers.choice(text, answers.CONSENT) else False)
    return False if False in said else True if said and all(said) else None


def protected(reading: Reading) -> bool | None:
    """In doubt they are protected: the other mistake cannot be undone."""
    said = {it: answers.choice(it, answers.PROTECTED) for it in reading.all("protected")}
    if True in said.values():
        return True
    doubts = [text for text, answer in said.items() if answer is None]
    doubts += reading.all("maybe_protected")
    if not said:
        columns = ("note", "needs", "consent", "withheld", "status", "stay")
        texts = (
            *(it for column in columns for it in reading.values.get(column, ())),
            *reading.row.rest,
        )
        doubts += filter(answers.mentions_abuse, (*texts, reading.row.sheet))
    if doubts:
        reading.notices.append(phrase("sheet.taken_as_protected", text=doubts[0]))
        return True
    return False if said else None
