"""What a status or a note says of someone who is not here."""

import re

from kit.words import typed

_WORDS = {
    "dead": r"死亡|死去|逝去|亡くな(?:った|りました|られた|り)|deceased|\bdead\b|\bdied\b",
    "missing": r"(?:行方|安否|所在|消息)不明|^不明$|\bmissing\b",
    "left": r"退所|退去|退出|転出|帰宅(?!困難)|checked out|departed|has left|^left(?! [a-z])",
}
_MENTION = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items()))
# All that may stand beside the word: a date, a time, and that it is done.
_TRIMMINGS = re.compile(
    r"[\d\s/.,:()、。年月日時分頃にrh-]|令和|午[前後]|済み?|確認|しました|した|on"
)


def mentioned(text: str) -> str | None:
    """`dead`, `missing` or `left`. It may be about a relative, or a plan."""
    found = _MENTION.search(typed.half_width(text).lower())
    return found.lastgroup if found else None


def stated(text: str) -> str | None:
    """As `mentioned`, if the text says nothing else: `1/2 退所`, but not `退所予定`."""
    others = _MENTION.sub("", typed.half_width(text).lower(), count=1)
    return None if _TRIMMINGS.sub("", others) else mentioned(text)
