"""Making a home: a town's HQ from nothing, or any other node from its join file."""

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from dtn import durable
from kit.alerts import areas
from kit.node import clock, files, settings
from kit.node.authoring import townbook
from kit.node.clock import Clock
from kit.node.exchange import duties, inbox
from kit.node.gateway import terms
from kit.node.home import DATABASE, KEYS, TOWNS, Node, key_files, open_home
from kit.node.membership import enrolment, roster_entries, spares
from kit.trust.credentials import Credentials
from kit.trust.roster import Entry, Fact, Incident, Place, Town
from kit.words import Phrase, Refusal, phrase

_DRAFT = ".draft"
_LOCK_POLL_SECONDS = 0.05


def init_home(
    home: Path,
    name: str,
    area: str,
    *,
    tsunami_regions: Iterable[str] = (),
    quake_regions: Iterable[str] = (),
    read_clock: Clock = clock.system_clock,
) -> Node:
    town = Town(enrolment.checked_name(name), checked_area(area))
    town = townbook.with_regions(town, tsunami_regions, quake_regions)
    credentials = Credentials.self_made()
    # People shelter in town halls too, so HQ is a place with a roll.
    place = Place(credentials.keys.node_id, town.name)
    hq = enrolment.new_member(credentials, "hq", town.name, place)
    facts: list[Fact] = [town, Incident(secrets.token_hex(8)), place, hq]
    with _new_home(home, credentials, read_clock) as node:
        for serial, fact in enumerate(facts, start=1):
            roster_entries.publish(node, Entry(1, serial, fact))
    return open_home(home, read_clock=read_clock)


def checked_area(text: str) -> str:
    if (area := areas.parse(text)) == areas.WHOLE_COUNTRY:
        raise Refusal("area.no_prefecture", code=area)
    return area


def join_home(
    home: Path,
    join_file: Path,
    *,
    name: str | None = None,
    settings_file: bytes | None = None,
    read_clock: Clock = clock.system_clock,
) -> Node:
    """`name` is for a spare. `settings_file` takes the place of the template."""
    credentials, roster = enrolment.read_join_file(join_file)
    with _new_home(home, credentials, read_clock, join_file) as node:
        with files.naming(join_file):
            for bundle in roster:
                inbox.take(node, bundle)
            member = node.roster.members.get(node.id)
            if member is None or member.sealing_key != credentials.keys.sealing_public:
                raise Refusal("trust.damaged_join_file")
        if member.role == "gateway":
            terms.write(node, terms.read(node))  # which fixes the area
        if name is not None:
            spares.name_own(node, name)
        if settings_file is not None:
            with files.naming(home):
                durable.write(node.home / settings.FILE, settings_file)
        duties.answer(node)
    return open_home(home, read_clock=read_clock)


def joined(node: Node, name: str | None) -> list[Phrase]:
    """What to tell whoever joined it, and perhaps gave it this name."""
    role, town = phrase(f"role.{node.member.role}"), node.roster.town.name
    said = [phrase("home.joined", home=node.home, name=node.member.name, role=role, town=town)]
    if name is not None:
        said.append(spares.named(node, name))
    elif spares.lacks_name(node):
        said.append(phrase("first.name_it"))
    return said


def is_made(home: Path) -> bool:
    """False if a home could be made here. A folder that holds anything else is refused."""
    with files.naming(home):
        if not home.exists():
            return False
        with _locked(home):
            if (home / DATABASE).exists():
                return True
            _check_empty(home, [it for it in home.iterdir() if is_join_file(it)])
    return False


def has_records(home: Path) -> bool:
    """However a home is made, they come last."""
    with files.naming(home):
        return (home / DATABASE).exists()


def is_vacant(home: Path) -> bool:
    try:
        return not is_made(home)
    except Refusal:
        return False


def is_join_file(path: Path) -> bool:
    # A Mac leaves a `._` file beside each that it copies.
    return path.suffix.lower() == ".join" and not path.name.startswith("._")


@contextmanager
def _new_home(
    home: Path, credentials: Credentials, read_clock: Clock, join_file: Path | None = None
) -> Iterator[Node]:
    with drafted(home, join_file) as draft:
        with files.naming(home):
            pems = msgspec.structs.astuple(credentials.to_pems())
            for path, pem in zip(key_files(draft), pems, strict=True):
                durable.write(path, pem.encode(), mode=0o600)
            durable.write(draft / settings.FILE, settings.TEMPLATE.encode())
            # Made here so that it is private from its first byte; SQLite's side files follow it.
            durable.write(draft / DATABASE, b"", mode=0o600)
        with Node(draft, credentials, read_clock) as node, finishing(node):
            yield node


@contextmanager
def finishing(draft: Node) -> Iterator[None]:
    """A transaction that ends up in the database's own file, which alone is moved."""
    with draft.transaction():
        yield
    # Closing would do this too, but would say nothing if the disk were full.
    draft.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")


@contextmanager
def drafted(home: Path, made_from: Path | None) -> Iterator[Path]:
    """A folder to lay a home out in, whose contents move into place only if the block finishes.

    The database moves last. So whenever the power is cut, there is a whole home, or else a draft
    that still has its database, which the next attempt clears away.
    """
    draft = home / _DRAFT
    with ExitStack() as held:
        with files.naming(home):
            durable.make_directory(home, mode=0o700)
            held.enter_context(_locked(home))
            require_room(home, made_from)
            _clear_draft(home)
            held.callback(_clear_draft, home)
            durable.make_directory(draft / KEYS, mode=0o700)
        yield draft
        with files.naming(home):
            for name in (KEYS, settings.FILE, TOWNS, DATABASE):
                if (draft / name).exists():  # a backup may have no settings
                    durable.move(draft / name, home / name)


def require_room(home: Path, made_from: Path | None, if_taken: str = "home.taken") -> None:
    """`made_from` is the join file or the backup, which may have been put in the folder."""
    if (home / DATABASE).exists():
        raise Refusal(if_taken)
    if home.exists():
        _check_empty(home, [it for it in home.iterdir() if _is_same(it, made_from)])


@contextmanager
def _locked(home: Path) -> Iterator[None]:
    """Of two commands racing for one home, the second waits, and finds it taken."""
    descriptor = os.open(home, os.O_RDONLY | os.O_DIRECTORY)
    try:
        # Once the home is made, `tasuki run` holds this lock for as long as it runs.
        while not (has_records(home) or files.try_lock(descriptor)):
            time.sleep(_LOCK_POLL_SECONDS)
        yield
    finally:
        os.close(descriptor)


def _check_empty(home: Path, allowed: Iterable[Path]) -> None:
    # A home may be a disk of its own.
    expected = {home / "lost+found", home / _DRAFT, *_half_moved(home), *allowed}
    for path in home.iterdir():
        if path not in expected:
            raise Refusal("home.not_empty", file=path.name)


def _is_same(path: Path, other: Path | None) -> bool:
    return other is not None and path.resolve() == other.resolve()


def _half_moved(home: Path) -> list[Path]:
    is_cut_short = (home / _DRAFT / DATABASE).exists() and not (home / DATABASE).exists()
    return [home / KEYS, home / settings.FILE, home / TOWNS] if is_cut_short else []


def _clear_draft(home: Path) -> None:
    for path in _half_moved(home):
        if path.exists():
            durable.move(path, home / _DRAFT / path.name)
    shutil.rmtree(home / _DRAFT, ignore_errors=True)
