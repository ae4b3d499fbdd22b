"""A node is one folder, its home. Any number of processes may have it open."""

import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Self, TypeVar

import msgspec

from dtn.pieces import Pieces
from dtn.store import Entry, Store
from kit.alerts.message import Message
from kit.node import clock, database, files, newer_homes, reserve
from kit.node.clock import Clock, Fix, Now
from kit.trust import certificates, roster
from kit.trust.certificates import Authority
from kit.trust.credentials import Credentials, Pems
from kit.trust.roster import Member, Place, Role, Roster
from kit.words import Refusal, phrase

DATABASE = "tasuki.db"
KEYS = "keys"
TOWNS = "towns"  # on a gateway, a home for each town after the first
PRINTOUTS = "print"  # where the desk saves passes and lists
SNAPSHOTS = ".snapshot-*"  # copies of the database, on their way into a backup
ROTTED = "rotted"
LEFT_DRILLS = "left_drills"
OWN_PLACE = "own_place"  # as a spare has named it

T = TypeVar("T")


class Node:
    """An open home. Use it from one thread, and close it, best with `with`."""

    def __init__(self, home: Path, credentials: Credentials, read_clock: Clock) -> None:
        self.home = home
        self.credentials = credentials
        self.id = credentials.keys.node_id
        self.hq_id = certificates.node_id(credentials.hq)
        self.read_clock = read_clock
        self.db = database.connect(home / DATABASE)
        self.store = Store(self.db.conn, self._note_rot)
        self.pieces = Pieces(self.db.conn)
        # By reader and ID. Messages never change, so each is loaded once.
        self.summaries: dict[tuple[str, str], Message | None] = {}
        self._roster: tuple[object, Roster] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.db.close()

    def transaction(self) -> AbstractContextManager[None]:
        return database.transaction(self.db)

    def data_version(self) -> int:
        """Changes whenever another process, or another open Node, has written."""
        [(version,)] = self.db.execute("PRAGMA data_version")
        return int(version)

    def version(self) -> tuple[int, int]:
        """Changes whenever anyone has written, this Node too."""
        return self.data_version(), self.db.conn.total_changes

    @property
    def roster(self) -> Roster:
        """As it stands now, whichever process last added to it."""
        last = self.db.execute(
            "SELECT rowid, key, (SELECT value FROM state WHERE name = ?),"
            " (SELECT value FROM state WHERE name = ?) FROM roster ORDER BY rowid DESC LIMIT 1",
            [LEFT_DRILLS, OWN_PLACE],
        ).fetchall()
        if self._roster is None or self._roster[0] != last:
            rows = self.db.execute("SELECT entry FROM roster").fetchall()
            entries = [entry for (data,) in rows if (entry := roster.decode(data))]
            merged = roster.merge(entries, self.recall(LEFT_DRILLS, dict[str, str]) or {})
            own = self.recall(OWN_PLACE, Place)
            self._roster = (last, merged.with_own_name(own) if own else merged)
        return self._roster[1]

    @property
    def member(self) -> Member:
        return self.roster.members[self.id]

    @property
    def is_hq(self) -> bool:
        return self.id == self.hq_id

    @property
    def authorities(self) -> list[Authority]:
        """The town's HQ, and then its prefecture if the roster names one."""
        own, named = Authority(self.credentials.hq, self.roster.town.area), self.roster.prefecture
        return [own, Authority(named.certificate, named.area)] if named else [own]

    def require_role(self, refusal: str, *roles: Role) -> None:
        if self.member.role not in roles:
            raise Refusal(refusal, role=phrase(f"role.{self.member.role}")).about(self.home)

    def now(self) -> Now:
        return clock.reckon(self.read_clock(), self.recall("fix", Fix), is_hq=self.is_hq)

    def recall(self, name: str, shape: type[T]) -> T | None:
        rows = self.db.execute("SELECT value FROM state WHERE name = ?", [name]).fetchall()
        is_set = rows and rows[0][0] != b"null"
        return msgspec.json.decode(rows[0][0], type=shape) if is_set else None

    def remember(self, name: str, value: object) -> None:
        self.db.execute("REPLACE INTO state VALUES (?, ?)", [name, msgspec.json.encode(value)])

    def _note_rot(self, entry: Entry) -> None:
        self.remember(ROTTED, [*(self.recall(ROTTED, list[Entry]) or ()), entry])


def open_home(home: Path, *, read_clock: Clock = clock.system_clock) -> Node:
    with files.naming(home):
        if not (home / DATABASE).is_file():
            raise Refusal("home.unfinished" if (home / KEYS).exists() else "home.missing")
    newer_homes.refuse(home, home / DATABASE)
    with files.naming(home / KEYS):
        try:
            pems = Pems(*(path.read_text("ascii") for path in key_files(home)))
            credentials = Credentials.from_pems(pems)
        except ValueError as error:
            raise Refusal("home.damaged_keys") from error
    try:
        node = Node(home, credentials, read_clock)
    except sqlite3.OperationalError as error:
        if not (database.is_disk_trouble(error) and reserve.spend(home)):
            raise
        node = Node(home, credentials, read_clock)
    if not node.db.execute("SELECT 1 FROM roster LIMIT 1").fetchall():
        node.close()
        raise Refusal("home.unfinished").about(home)
    return node


def key_files(home: Path) -> list[Path]:
    return [home / KEYS / f"{field}.pem" for field in Pems.__struct_fields__]
