"""The roll, in from a spreadsheet or PFIF, and out to them."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from kit.node import files
from kit.node.home import Node
from kit.node.places import sites
from kit.node.rolls import histories, people_table, writing
from kit.node.rolls.writing import Pen
from kit.roll import cards, events, people, pfif, recognising, sheets
from kit.roll.events import Details
from kit.roll.listings import Listed
from kit.words import Language, Phrase, Refusal, phrase, typed

# Some 500,000 people.
_MAX_BYTES = 128 * 2**20
# One transaction takes this many, so that the desks are never locked out for long.
_ROWS_PER_BATCH = 500


@dataclass(frozen=True)
class Imported:
    added: int  # new to the roll
    checked_in: int
    known: int
    elsewhere: int  # rows that name another of the town's shelters
    problems: tuple[Refusal, ...]  # each names its row
    notices: tuple[Phrase, ...]  # of rows that were read, and deserve a look
    unread: tuple[str, ...]  # headings


def import_people(
    node: Node,
    path: Path,
    *,
    register: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Imported:
    """Check in everyone in the file who has not come before; or, with `register`, nobody."""
    writing.require_roll(node)
    with files.naming(path):
        data = files.read(path, _MAX_BYTES)
        listing = (pfif if pfif.is_xml(data) else sheets).read(data, writing.today(node))
    problems, notices = [Refusal.of(it) for it in listing.problems], list(listing.notices)
    rows, kinds = list(_rows(node, listing.people, problems, notices)), Counter[str]()
    for start in range(0, len(rows), _ROWS_PER_BATCH):
        progress(start, len(rows))
        with writing.pen(node) as pen:
            for person, card, is_present in rows[start : start + _ROWS_PER_BATCH]:
                arrives = is_present and not (register or listing.only_registers)
                kinds.update(_take(node, pen, person, card, arrives=arrives))
    others = _other_places(node)
    elsewhere = 0 if register else sum(_is_elsewhere(it, others) for it in listing.people)
    named = tuple(it.about(path) for it in problems)
    return Imported(
        kinds["added"],
        kinds["arrived"],
        kinds["known"],
        elsewhere,
        named,
        tuple(notices),
        tuple(listing.unread),
    )


def export_people(
    node: Node, path: Path, language: Language = "ja", *, protected: bool = False
) -> int:
    """In the format of the file's ending. Returns how many people it holds."""
    writing.require_roll(node)
    ending, roster = path.suffix.lower(), node.roster
    if ending not in (".csv", ".xlsx", ".xml"):
        raise Refusal("roll.unknown_ending").about(path)
    if ending == ".xml" and protected:
        raise Refusal("roll.never_in_pfif").about(path)
    condition = "1" if protected else f"NOT {people_table.IS_SHIELDED}"
    records = people_table.select(
        node, people_table.MAY_BE_NAMED if ending == ".xml" else condition
    )
    if roster.incident.drill:
        # On every row, since a heading does not survive sorting, or another system's import.
        marked = (phrase("drill.marked", name=it.name).say(language) for it in records)
        records = [replace(it, name=name) for it, name in zip(records, marked, strict=True)]
    rows = [(it, roster.place_name(it.place)) for it in records]
    if ending == ".xml":
        # PFIF wants a domain, and this one can never be anybody else's.
        data = pfif.write(rows, f"{node.hq_id}.tasuki.invalid", roster.town.name, node.now().latest)
    else:
        data = (sheets.write_csv if ending == ".csv" else sheets.write_xlsx)(rows, language)
    files.save(path, data, is_private=True)
    return len(rows)


def _rows(
    node: Node, listed: list[Listed], problems: list[Refusal], notices: list[Phrase]
) -> Iterator[tuple[str, Details, bool]]:
    """Each person once: their ID, their card, and whether the file has them present."""
    earlier = _imported_here(node)
    ids = recognising.identify(listed, node.member.place or "", earlier)
    labels = {person: (row.sheet, row.household) for person, row in zip(ids, listed, strict=True)}
    households = {labels[it]: earlier[it].household for it in labels if it in earlier}
    owners = {it.tag: it.id for it in people_table.select(node, "tag != ''")}
    others = _other_places(node)
    unmatched = {typed.fold(earlier[it].name or "") for it in earlier.keys() - set(ids)}
    first_rows: dict[str, int] = {}
    for person, row in zip(ids, listed, strict=True):
        if (first := first_rows.setdefault(person, row.where)) != row.where:
            # Dropping the row would drop a mark that only it has.
            problems.append(Refusal("roll.same_id", number=row.where, first=first))
        if person not in earlier and typed.fold(row.details.name or "") in unmatched:
            notices.append(phrase("roll.namesake", number=row.where))
        if (card := cards.shortened(row.details)) != row.details:
            problems.append(Refusal("roll.cut_short", number=row.where))
        card = replace(card, birth="") if row.has_bad_birth else card
        if row.household and not card.household:
            household = households.get(labels[person]) or recognising.household_id(
                row.household, person
            )
            households[labels[person]] = household
            card = replace(card, household=household)
        if card.tag and owners.setdefault(card.tag, person) != person:
            problems.append(Refusal("roll.tag_left_out", number=row.where))
            card = replace(card, tag=None)
        yield (
            person,
            card,
            row.presence is not False and first == row.where and not _is_elsewhere(row, others),
        )


def _other_places(node: Node) -> set[str]:
    roster, here = node.roster, node.member.place or ""
    own = (roster.places[here], sites.by_place(node).get(here))
    names = {it.name for it in roster.places.values()} | {it.name for it in roster.sites}
    return set(map(typed.fold, names)) - {typed.fold(it.name) for it in own if it}


def _is_elsewhere(row: Listed, other_places: set[str]) -> bool:
    """Checking them in here would take them off the roll of the shelter where they are."""
    return typed.fold(row.shelter or "") in other_places


def _imported_here(node: Node) -> dict[str, Details]:
    """As the file had them: a correction at the desk must not make a row look new."""
    lines = node.db.conn.execute(
        "SELECT line FROM events WHERE incident = ? AND instr(line, ?) ORDER BY rowid DESC",
        [node.roster.incident.id, f'"source":"{events.BY_FILE}"'.encode()],
    )
    imported = (events.decode(line) for (line,) in lines)
    place = node.member.place
    return {it.person: it.details for it in imported if it.details.name and it.place == place}


def _take(node: Node, pen: Pen, person: str, card: Details, *, arrives: bool) -> list[str]:
    history = histories.of(node, histories.group(node, person))
    known = people.details_of(history, histories.boots(node)) if history else None
    if news := cards.stated(card) if known is None else _news(card, known, history):
        pen.write(events.REGISTERED, person, details=Details(**news), source=events.BY_FILE)
    # Someone who has left is still on the old list.
    has_come = any(it.kind == events.ARRIVED for it in events.standing(history).values())
    if arrives and not has_come:
        pen.write(events.ARRIVED, person, source=events.BY_FILE)
    return [
        "added" if known is None else "known",
        *(["arrived"] if arrives and not has_come else []),
    ]


def _news(card: Details, known: Details, history: events.History) -> dict[str, object]:
    """A file fills blanks and adds guards. It never undoes what was said at a desk."""
    filed = [cards.stated(it.details) for it in history.values() if it.source == events.BY_FILE]
    guards, now, news = cards.stated(cards.guards(card)), cards.stated(known), {}
    for field, value in cards.stated(card).items():
        is_blank = field not in now or (field == "birth" and not now[field])
        is_old = value == now.get(field) or any(it.get(field) == value for it in filed)
        if (is_blank or field in guards) and not is_old:
            news[field] = value
    return news
