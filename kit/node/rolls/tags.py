"""BLE tags at a shelter. A registered one checks its owner in, and nothing checks anyone out."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial

from kit.node import failures, settings, threads
from kit.node.home import Node, open_home
from kit.node.rolls import directory, histories, people_table, scanning
from kit.roll import beacons, events
from kit.roll.passes import Holder
from kit.roll.sightings import Doorway
from kit.words import Phrase, Tell, phrase

_NOTE_EVERY_MS = 60_000
# Someone who has just checked out is still by the door, and a tag that was left behind never goes.
AWAY_MS = 10 * 60_000
_RETRY_SECONDS = 15


class Porter:
    """Of a tag that nobody has registered, it keeps nothing, even in memory."""

    def __init__(self, node: Node, signal: int | None = None) -> None:
        self._node, self._started = node, node.read_clock().uptime
        self._doorway = Doorway() if signal is None else Doorway(signal)

    def hear(self, makers: Mapping[int, bytes], services: Mapping[str, bytes], rssi: int) -> None:
        # A busy or full disk loses one advertisement, and another comes in a second.
        with suppress(sqlite3.OperationalError):
            for tag in beacons.tags_in(makers, services):
                seconds = self._node.read_clock().uptime.ms / 1000
                if (owner := self._owner(tag)) and self._doorway.hear(tag, rssi, seconds):
                    self._see(owner)

    def _owner(self, tag: str) -> Holder | None:
        node = self._node
        if records := people_table.select(node, "tag != '' AND tag = ?", [tag]):
            return Holder(records[-1].id, events.Details())
        listed = directory.holder_of(node, tag)
        # This desk may have taken the tag back, or given them another.
        is_overruled = listed and any(
            it.details.tag is not None and it.kind == events.CORRECTED
            for it in histories.of(node, [listed.id]).values()
        )
        return None if is_overruled else listed

    def _see(self, owner: Holder) -> None:
        node, now_ms = self._node, self._node.read_clock().unix_ms
        seen = node.db.execute("SELECT unix_ms FROM sightings WHERE person = ?", [owner.id])
        since_ms = next((abs(now_ms - it) for (it,) in seen.fetchall()), AWAY_MS)
        if since_ms < _NOTE_EVERY_MS:
            return
        with node.transaction():
            node.db.execute("REPLACE INTO sightings VALUES (?, ?)", [owner.id, now_ms])
            if since_ms >= AWAY_MS and self._has_come_from_elsewhere(owner.id):
                scanning.admit(node, [owner], [owner.id], events.BY_TAG)

    def _has_come_from_elsewhere(self, person: str) -> bool:
        now, history = self._node.read_clock(), histories.of(self._node, [person]).values()
        times = [it.stamp.unix_ms for it in history if it.kind in (events.ARRIVED, events.LEFT)]
        # While nothing listened, a tag on the desk and a tag that had gone were the same.
        has_listened = now.uptime.since(self._started) >= AWAY_MS
        return all(has_listened and abs(now.unix_ms - it) >= AWAY_MS for it in times)


@contextmanager
def listening(node: Node, wanted: settings.Tags, tell: Tell) -> Iterator[None]:
    """For as long as the block lasts. An adapter may come and go, and the node runs on."""
    # Not at HQ, where a box of tags waits to be handed out.
    is_wanted, stop = wanted.listen and node.member.role == "shelter", threading.Event()
    with threads.beside([partial(_listen, node, wanted, tell, stop)] if is_wanted else [], stop):
        yield


def _listen(node: Node, wanted: settings.Tags, tell: Tell, stop: threading.Event) -> None:
    from kit.devices import ble  # slow to import

    told = None

    def tell_once(news: Phrase) -> None:
        nonlocal told
        if news != told:
            tell(told := news)

    while True:
        try:
            with open_home(node.home, read_clock=node.read_clock) as own:
                porter = Porter(own, wanted.signal)
                ble.listen(porter.hear, lambda: tell_once(phrase("roll.tags_heard")), stop)
        except Exception as error:  # whatever it is, warnings and check-ins matter more
            tell_once(phrase("roll.tags_unheard", cause=failures.explain(error, node.home).phrase))
        if stop.wait(_RETRY_SECONDS):
            return
