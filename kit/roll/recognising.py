"""Who each row of a file is, so that a list can be imported again as it grows and is mended.

A name alone never makes two different rows one person. In doubt they are two, and HQ lists them.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from kit.roll import events, folding
from kit.roll.events import Details
from kit.roll.listings import Listed
from kit.words import typed


def identify(rows: Sequence[Listed], place: str, earlier: Mapping[str, Details]) -> list[str]:
    """An ID for each. `earlier` is what files first said of those imported at this place.

    A row makes the same ID at every desk of a place, so two that import one file agree.
    """
    seen: Counter[tuple[str, ...]] = Counter()
    ids = []
    for row in rows:
        facts = (row.record_id,) if row.record_id else (place, *_facts(row.details))
        seen[facts] += 1
        ids.append(row.id or _digest(*facts, "" if row.record_id else str(seen[facts])))
    is_same_list = not earlier.keys().isdisjoint(ids)
    unclaimed = defaultdict(list)
    for person in sorted(earlier.keys() - set(ids)):
        unclaimed[typed.fold(earlier[person].name or "")].append(person)
    for index, row in enumerate(rows):
        if not (row.id or row.record_id or ids[index] in earlier):
            namesakes = unclaimed.get(typed.fold(row.details.name or ""), [])
            if mended := next(
                (it for it in namesakes if _is_mended(earlier[it], row, is_same_list)), None
            ):
                namesakes.remove(mended)
                ids[index] = mended
    return ids


def household_id(label: str, first_member: str) -> str:
    """Our own exports give it. Any other label holds only in its file: each has a household 1."""
    return label if re.fullmatch("[0-9a-f]{32}", label) else _digest("household", first_member)


def _facts(it: Details) -> tuple[str, str, str, str, str]:
    name, kana, address = (typed.fold(text or "") for text in (it.name, it.kana, it.address))
    return name, kana, it.birth or "", folding.digits(it.phone or "").lstrip("0"), address


def _is_mended(old: Details, row: Listed, is_same_list: bool) -> bool:
    if old.birth and old.birth == row.details.birth:
        return True
    pairs = list(zip(_facts(old), _facts(row.details), strict=True))
    if any(one and other and one != other for one, other in pairs):
        return False
    # An empty birth date, unlike None, is one that was reported as unreadable.
    return is_same_list or old.birth == "" or any(one and other for one, other in pairs[-2:])


def _digest(*parts: str) -> str:
    return events.id_from("\0".join(parts))
