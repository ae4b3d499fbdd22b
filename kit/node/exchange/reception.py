"""Which town each link is for. Only at a gateway is there a choice."""

import math
import sqlite3
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

from dtn import enquiry
from dtn.contact import Contact
from dtn.link import Identity, Link
from dtn.session import Ending
from dtn.switchboard import Line, Target
from dtn.uptime import Uptime
from kit.node.exchange import station
from kit.node.exchange.activity import Board
from kit.node.exchange.link_news import Watcher
from kit.node.gateway import towns
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.trust import certificates
from kit.words import Refusal, Tell


class Reception:
    """The station of a switchboard, which hands each line to its own town's."""

    def __init__(
        self,
        served: Towns,
        board: Board,
        tell: Tell,
        named: Collection[Target],
        *,
        only: Node | None = None,
    ) -> None:
        """With `only`, it dials as that town whoever is there."""
        self.instance = station.new_instance()
        self._towns, self._board, self._tell, self._named = served, board, tell, named
        self._only, self._is_gateway = only, towns.is_gateway(served.gateway)
        self._watchers: dict[Node, Watcher] = {}  # made as they are needed
        self._chosen: dict[Link, Watcher] = {}
        # It also tells of callers that are no town's.
        self._own = self._watcher(served.gateway)

    def uptime(self) -> Uptime:
        return self._own.uptime()

    def answer(self) -> Link:
        if not self._is_gateway:
            return self._own.answer()

        def choose(group: str | None) -> Identity | None:
            self._follow(self._towns.refresh)
            named = (it for it in self._towns if station.group_of(it) == group)
            if (town := next(named, self._towns.usual())) is None:
                return None
            self._chosen[link] = self._watcher(town)
            return self._chosen[link].identity

        def meet(certificate: bytes) -> Contact:
            return self._chosen[link].meet(certificate, is_dialled=False)

        link = Link(choose, meet, self.uptime(), is_dialled=False)
        return link

    async def dialler(self, target: Target) -> Callable[[], Link]:
        if not self._is_gateway:
            return await self._own.dialler(target)
        watcher = self._watcher(self._only or await self._town_at(target))

        def new_link() -> Link:
            link = watcher.new_link(is_dialled=True)
            self._chosen[link] = watcher
            return link

        return new_link

    def observe(self, line: Line) -> None:
        watcher = self._chosen.get(line.link)
        if line.closed.is_set():
            self._chosen.pop(line.link, None)
        if watcher is None or self._is_served(watcher.node):
            (watcher or self._own).observe(line)
        else:
            line.link.cut(Ending.CLOSED)
            self._board.note(line, None)

    def miss(self, target: Target, error: OSError) -> None:
        self._own.miss(target, error)

    def town_of(self, line: Line) -> Node:
        """While the line is open."""
        return self._chosen.get(line.link, self._own).node

    def by_town(self, lines: Iterable[Line]) -> dict[Node, list[Line]]:
        """Those that have a contact, with a town that is served."""
        found: dict[Node, list[Line]] = {}
        for line in lines:
            if line.link.contact and self._is_served(town := self.town_of(line)):
                found.setdefault(town, []).append(line)
        return found

    def beat(self) -> None:
        self._board.beat()
        if self._is_gateway:  # for links that are up when their town is removed
            self._follow(self._towns.follow)
        now_ms = self.uptime().ms
        for watcher in self._watchers.values():
            watcher.forget_troubles(now_ms)

    async def _town_at(self, target: Target) -> Node:
        """Where no town of ours answers, the link that follows says so."""
        self._follow(self._towns.refresh)
        shown = await enquiry.certificate_at(target) if len(self._towns) > 1 else None
        with suppress(ValueError):
            certificate = certificates.from_der(shown or b"")
            for town in self._towns:
                if certificates.is_issued_by(certificate, town.credentials.hq):
                    return town
        return self._towns.usual() or self._towns.gateway

    def _follow(self, look: Callable[[], None]) -> None:
        """Tell of homes that this look finds in trouble, and let go of towns that have left."""
        told = self._towns.troubles
        with suppress(OSError, sqlite3.Error, Refusal):  # the towns stay as they were
            look()
        for home in self._towns.troubles.keys() - told:
            self._tell(self._towns.troubles[home].phrase)
        for town in [it for it in self._watchers if not self._is_served(it)]:
            if town is not self._towns.gateway:
                self._watchers.pop(town).forget_troubles(math.inf)

    def _is_served(self, town: Node) -> bool:
        return self._towns.get(town.hq_id) is town

    def _watcher(self, town: Node) -> Watcher:
        if town not in self._watchers:
            self._watchers[town] = Watcher(
                town, self._board, self._tell, self._named, self.instance
            )
        return self._watchers[town]
