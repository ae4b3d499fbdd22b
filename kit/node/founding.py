"""Making a home: a town's HQ from nothing, or any other node from its join file."""

import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from dtn import durable
from kit.alerts import areas
from kit.node import clock, enrolment, files, inbox, roster_entries, settings, townbook
from kit.node.clock import Clock
from kit.node.home import DATABASE, KEYS, Node, key_files, open_home
from kit.trust import join_files
from kit.trust.credentials import Credentials
from kit.trust.roster import Entry, Fact, Incident, Place, Town
from kit.words import Refusal


def init_home(
    home: Path,
    name: str,
    area: str,
    *,
    tsunami_regions: Iterable[str] = (),
    quake_regions: Iterable[str] = (),
    read_clock: Clock = clock.system_clock,
) -> Node:
    town = Town(enrolment.checked_name(name), areas.parse(area))
    town = townbook.with_regions(town, tsunami_regions, quake_regions)
    if town.area == areas.WHOLE_COUNTRY:
        raise Refusal("area.no_prefecture", code=town.area)
    credentials = Credentials.for_new_hq()
    # People shelter in town halls too, so HQ is a place with a roll.
    place = Place(credentials.keys.node_id, town.name)
    hq = enrolment.new_member(credentials, "hq", town.name, place)
    facts: list[Fact] = [town, Incident(secrets.token_hex(8)), place, hq]
    with _new_home(home, credentials, read_clock) as node:
        for serial, fact in enumerate(facts, start=1):
            roster_entries.publish(node, Entry(1, serial, fact))
    return open_home(home, read_clock=read_clock)


def join_home(home: Path, join_file: Path, *, read_clock: Clock = clock.system_clock) -> Node:
    with files.naming(join_file):
        credentials, roster = join_files.decode(files.read(join_file, join_files.MAX_BYTES))
    with _new_home(home, credentials, read_clock, join_file) as node, files.naming(join_file):
        for bundle in roster:
            inbox.take(node, bundle)
        member = node.roster.members.get(node.id)
        if member is None or member.sealing_key != credentials.keys.sealing_public:
            raise Refusal("trust.damaged_join_file")
        inbox.answer(node)
    return open_home(home, read_clock=read_clock)


@contextmanager
def _new_home(
    home: Path, credentials: Credentials, read_clock: Clock, join_file: Path | None = None
) -> Iterator[Node]:
    """Lay out a home, and take it away again unless the block finishes."""
    with files.naming(home):
        _claim(home, join_file)
    try:
        with files.naming(home):
            pems = msgspec.structs.astuple(credentials.to_pems())
            for path, pem in zip(key_files(home), pems, strict=True):
                durable.write(path, pem.encode(), mode=0o600)
            durable.write(home / settings.FILE, settings.TEMPLATE.encode())
            # Made here so that it is private from its first byte; SQLite's side files follow it.
            durable.write(home / DATABASE, b"", mode=0o600)
        with Node(home, credentials, read_clock) as node, node.transaction():
            yield node
    except BaseException:
        for path in (*home.glob(f"{DATABASE}*"), home / settings.FILE):
            path.unlink(missing_ok=True)
        shutil.rmtree(home / KEYS)
        raise


def _claim(home: Path, join_file: Path | None) -> None:
    durable.make_directory(home, mode=0o700)
    if (home / DATABASE).exists():
        raise Refusal("home.taken")
    for path in home.iterdir():
        # A home may be a disk of its own, and the join file may have been put in it.
        if path.name != "lost+found" and not (join_file and path.resolve() == join_file.resolve()):
            raise Refusal("home.not_empty", file=path.name)
    try:
        # Of two commands racing for one home, only one can make this.
        (home / KEYS).mkdir(mode=0o700)
    except FileExistsError as error:
        raise Refusal("home.taken") from error
