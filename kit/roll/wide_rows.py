"""A row that holds a whole household, as a row for each of its members."""

from dataclasses import replace

from kit.roll import answers
from kit.words import headers, typed
from kit.words.tables import Row

Columns = dict[str, list[str]]

_NAMES = ("name", "family", "given", "person")
# Said once for the household. Needs and pets are not, or each would be counted several times.
_SHARED = ("household", "address", "shelter", "stay", "status", "left", "destination")
# A member's own answer adds to these, and cannot take away a refusal or a mark.
_ADDED_TO = ("consent", "coded_consent", "withheld", "protected", "maybe_protected", "note")


def split(row: Row) -> list[Row]:
    if "head" not in row.every and headers.OF not in "".join(row.every):
        return [row]
    own: Columns = {}
    members: dict[str, Columns] = {}
    for meaning, values in row.every.items():
        column, _, who = meaning.partition(headers.OF)
        (members.setdefault(who, {}) if who else own)[column] = values
    if "head" in own and own.keys().isdisjoint(_NAMES):
        own |= {it: own[f"head_{it}"] for it in ("kana", "birth") if own.get(f"head_{it}")}
        if members:
            own["name"] = own.pop("head")
    others = []
    for member in filter(_is_filled_in, members.values()):
        if _is_first(member, own):
            own = _with(own, member)
        else:
            others.append(member)
    if others and not own.get("household"):
        own["household"] = [label(row, _name(own))]
    shared = {it: own[it] for it in (*_SHARED, *_ADDED_TO) if it in own}
    # Word of abuse among the first member's needs protects them all.
    rest = (*row.rest, *filter(answers.mentions_abuse, own.get("needs", [])))
    further = replace(row, rest=rest, doubt=None, is_after_gap=False)
    return [row.holding(own), *(further.holding(_with(shared, it)) for it in others)]


def label(row: Row, name: str) -> str:
    """For a household that the file does not number. Two heads may have one name."""
    return f"{row.sheet}/{row.number}/{name}"


def _is_filled_in(member: Columns) -> bool:
    # A formula gives an age to an empty birth date.
    texts = (it for column, values in member.items() if column != "age" for it in values)
    return any(
        not answers.is_blank(it) and answers.choice(it, answers.YES_OR_NO) is not False
        for it in texts
    )


def _is_first(member: Columns, own: Columns) -> bool:
    """Whether the row has no name of its own, or lists its head again among the members."""
    if own.keys().isdisjoint((*_NAMES, "head")):
        return True
    differ = any(
        own.get(it) and member.get(it) and own[it] != member[it] for it in ("birth", "age")
    )
    return bool(_name(own)) and _name(member) == _name(own) and not differ


def _name(columns: Columns) -> str:
    parts = [it for column in _NAMES for it in columns.get(column, [])]
    return typed.fold("".join(parts or columns.get("head", [])))


def _with(shared: Columns, member: Columns) -> Columns:
    both = dict(shared)
    for column, values in member.items():
        above = shared.get(column, [])
        both[column] = above + values if column in _ADDED_TO else values or above
    return both
