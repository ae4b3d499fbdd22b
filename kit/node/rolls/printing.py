"""Pages to print from any browser: sheets of passes, the list of who needs what, the poster."""

from collections.abc import Callable, Sequence
from pathlib import Path

import jinja2

from dtn import durable
from kit.devices import qr
from kit.node import clock, files
from kit.node.home import PRINTOUTS, Node
from kit.node.places import tallies
from kit.node.rolls import pass_keys, people_table, persons, scanning, writing
from kit.roll.events import NEEDS, STAYS
from kit.roll.people import Record
from kit.words import Language, Refusal, phrase

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("kit.node", "printouts"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def save_pass(node: Node, records: Sequence[Record], path: Path) -> None:
    """A picture for a phone, or a page to print, by the file's ending."""
    if path.suffix.lower() == ".png":
        files.save(path, qr.png(scanning.make(node, records)), is_private=True)
    elif path.suffix.lower() in (".html", ".htm"):
        _save_sheet(node, [(records, qr.svg(scanning.make(node, records)))], path)
    else:
        raise Refusal("pass.unknown_ending").about(path)


def save_passes(
    node: Node,
    path: Path,
    *,
    each: bool = False,
    protected: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> int:
    """For every household on the roll, or `each` person. Returns how many passes it made.

    If a card fits no pass, the others' are saved before that is raised.
    """
    writing.require_roll(node)
    _require_page(path)
    groups: dict[tuple[str, bool], list[Record]] = {}
    for it in people_table.select(node, "1" if protected else "NOT protected"):
        groups.setdefault((it.id if each else it.household or it.id, it.protected), []).append(it)
    if not groups:
        raise Refusal("pass.nobody")
    key, made, refused = pass_keys.newest(node), [], []
    for done, records in enumerate(groups.values()):
        progress(done, len(groups))
        for result in scanning.make_enough(node, records, key):
            if isinstance(result, Refusal):
                refused.append(result.phrase)
            else:
                made.append((result[0], qr.svg(result[1])))
    _save_sheet(node, made, path)
    if refused:
        raise Refusal(
            "pass.left_out", file=path, count=len(made), left=len(refused), why=refused[0]
        )
    return len(made)


def needing_care(node: Node, *, protected: bool) -> list[persons.Person]:
    writing.require_roll(node)
    shown = "1" if protected else f"NOT {people_table.IS_SHIELDED}"
    records = people_table.select(node, f"present AND needs != '' AND {shown}")
    return sorted(persons.of_all(node, records), key=lambda it: (it.shelter, it.kana or it.name))


def save_care_list(node: Node, path: Path, language: Language, *, protected: bool = False) -> None:
    _require_page(path)
    listed = needing_care(node, protected=protected)
    page = _PAGES.get_template("care.html").render(
        language=language,
        say=lambda key, **values: phrase(key, **values).say(language),
        at=clock.minute(node.now().wall),
        places=[
            (tally, [person for person in listed if person.shelter == tally.name])
            for tally in tallies.list_tallies(node)
            if tally.present or not node.is_hq
        ],
        is_drill=node.roster.incident.drill,
        stays=STAYS,
        needs=NEEDS,
    )
    files.save(path, page.encode(), is_private=True)


def save_page(path: Path, template: str, /, **values: object) -> None:
    """One that names nobody."""
    _require_page(path)
    files.save(path, _PAGES.get_template(template).render(values).encode())


def in_home(node: Node, name: str) -> Path:
    """For a desk, where nobody should have to type a path. These are erased with the roll."""
    with files.naming(folder := node.home / PRINTOUTS):
        durable.make_directory(folder, mode=0o700)
    return (folder / name).absolute()


def _save_sheet(node: Node, made: Sequence[tuple[Sequence[Record], str]], path: Path) -> None:
    page = _PAGES.get_template("passes.html").render(
        town=node.roster.town.name, passes=made, say=lambda key, it: phrase(key).say(it)
    )
    files.save(path, page.encode(), is_private=True)


def _require_page(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise Refusal("roll.not_a_page").about(path)
