"""Links on real sockets: answering, dialling and dialling again, all in one thread."""

import asyncio
import socket
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol, TypeVar, cast

from dtn.contact import WINDOW_BYTES
from dtn.link import Link
from dtn.session import Ending
from dtn.uptime import Uptime

PORT = 4556  # IANA's, for TCPCL
MAX_LINKS = 256
# Callers that have not shown a certificate. The oldest makes way, so idlers cannot bar the door.
MAX_STRANGERS = 64

_CONNECT_SECONDS = 3.0
_RETRY_MS = 1000
_RETRY_REFUSED_MS = 10_000
_MAY_PASS = (Ending.CLOSED, Ending.LOST, Ending.SILENT, Ending.STALLED)
# A peer that keeps asking and never reads.
_MAX_UNSENT_BYTES = 8 * 1024 * 1024

P = TypeVar("P", bound=asyncio.BaseProtocol)


@dataclass(frozen=True)
class Target:
    host: str
    port: int
    instance: str = ""  # who was announced there

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Station(Protocol):
    """The node that the links are for."""

    instance: str

    def uptime(self) -> Uptime: ...

    def answer(self) -> Link: ...

    async def dialler(self, target: Target) -> Callable[[], Link]:
        """What makes the link to there. It may raise OSError, as dialling would."""

    def observe(self, line: "Line") -> None:
        """Called after the line has received, before it sends, and once more when it has closed."""

    def miss(self, target: Target, error: OSError) -> None:
        """Nobody answered there."""


class Line(asyncio.BufferedProtocol):
    """One link on its socket."""

    def __init__(self, board: "Switchboard", link: Link, target: Target | None) -> None:
        self.link = link
        self.target = target
        self.failure: Exception | None = None
        self.is_spare = False  # closed because it leads nowhere new
        self.closed = asyncio.Event()
        self.stirred = asyncio.Event()  # set by whatever happens to it, for a waiter to clear
        self._board = board
        # Half a window at a time, so that the peer reads the next from its disk meanwhile.
        self._buffer = memoryview(bytearray(WINDOW_BYTES // 2))

    @property
    def instance(self) -> str | None:
        contact = self.link.contact
        return contact.peer.instance if contact and contact.peer else None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.address = Target(*(transport.get_extra_info("peername") or ("?", 0))[:2])
        self.own_host = str(transport.get_extra_info("sockname")[0])
        # asyncio sets this only on sockets that name their protocol, which accepted ones may not.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._board.admit(self)
        self.flush()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        was_known, data = self.instance, bytes(self._buffer[:nbytes])
        self._guarded(lambda: self.link.receive(data, self._board.station.uptime()))
        if self.instance and not was_known:
            self._board.drop_spares(self)
        self.flush()
        self.stirred.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.link.cut(Ending.LOST)
        self._board.lines.remove(self)
        self.closed.set()
        self.stirred.set()
        self._guarded(lambda: self._board.station.observe(self))

    def flush(self, now: Uptime | None = None) -> None:
        if self._transport.is_closing():
            return
        station = self._board.station
        self._guarded(lambda: station.observe(self))
        self._guarded(lambda: self._transport.write(self.link.output(now or station.uptime())))
        if self.link.is_over or self._transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            self.hang_up(Ending.STALLED)

    def hang_up(self, ending: Ending) -> None:
        self.link.cut(ending)
        self._transport.abort()  # closing would wait for a peer that may be gone

    def fail(self, error: Exception) -> None:
        self.failure = self.failure or error
        self.link.end(Ending.FAILED_HERE)

    def _guarded(self, step: Callable[[], None]) -> None:
        """A full disk ends this link, unacknowledged. It must not end the node."""
        try:
            step()
        except Exception as error:
            self.fail(error)


async def connect(target: Target, make: Callable[[], P]) -> P:
    """Raises OSError if nobody answers."""
    try:
        async with asyncio.timeout(_CONNECT_SECONDS):
            _, made = await asyncio.get_running_loop().create_connection(
                make, target.host, target.port, happy_eyeballs_delay=0.25
            )
        return made
    except UnicodeError as error:  # not a name that any host could have
        raise socket.gaierror(socket.EAI_NONAME, str(error)) from error


class Switchboard:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.lines: list[Line] = []
        self._calls: dict[Target, asyncio.Task[None]] = {}
        self._retry_ms: dict[Target, int] = {}
        self._reached: dict[Target, str] = {}  # the instance that answered there last

    async def listen(self, listener: socket.socket) -> asyncio.Server:
        loop = asyncio.get_running_loop()
        return await loop.create_server(
            lambda: Line(self, self.station.answer(), None), sock=listener
        )

    async def dial(self, target: Target) -> Line:
        """Raises OSError if nobody answers."""
        new_link = await self.station.dialler(target)
        return await connect(target, lambda: Line(self, new_link(), target))

    def keep_calling(self, targets: Iterable[Target]) -> None:
        """Dial each of these that no link leads to yet."""
        targets, now_ms = set(targets), self.station.uptime().ms
        linked = {self.station.instance, *filter(None, (line.instance for line in self.lines))}
        for target in targets - self._calls.keys():
            is_due = now_ms >= self._retry_ms.get(target, 0)
            if is_due and not linked & {target.instance, self._reached.get(target)}:
                self._calls[target] = asyncio.create_task(self._call(target))
        for gone in self._retry_ms.keys() - targets:
            del self._retry_ms[gone]
            self._reached.pop(gone, None)

    def start_afresh(self, lost_hosts: Iterable[str]) -> None:
        """On a new network, where the same addresses are other machines."""
        for line in self.lines:
            if line.own_host in lost_hosts:
                line.hang_up(Ending.LOST)
        answered = {line.target for line in self.lines if not line.link.is_over}
        for target in self._calls.keys() - answered:
            self._calls.pop(target).cancel()
        self._retry_ms.clear()
        self._reached.clear()

    def flush(self, only: Iterable[Line] | None = None) -> None:
        now = self.station.uptime()  # once, so that a slow line does not make the next look silent
        for line in self.lines if only is None else only:
            line.flush(now)

    async def close(self) -> None:
        for call in self._calls.values():
            call.cancel()
        for line in self.lines:
            line.link.end(Ending.CLOSED)
        while self.lines:
            self.flush()
            await asyncio.sleep(0.002)

    def admit(self, new: Line) -> None:
        self.lines.append(new)
        callers = (it for it in self.lines if not (it.target or it.link.is_over))
        for line in [it for it in callers if it.link.contact is None][:-MAX_STRANGERS]:
            line.hang_up(Ending.BUSY)

    def drop_spares(self, new: Line) -> None:
        """One link between two processes. Only its dialler ends a spare, and only one of two."""
        own, theirs = self.station.instance, new.instance or ""
        twins = [it for it in self.lines if it.instance == theirs and not it.link.ending]
        dialled = [it for it in twins if it.target]
        makes_way = theirs == own or (len(dialled) < len(twins) and own > theirs)
        for line in dialled if makes_way else dialled[:-1]:
            line.is_spare = True
            line.link.end(Ending.CLOSED)
        if len(self.lines) > MAX_LINKS + MAX_STRANGERS:
            new.link.end(Ending.BUSY)

    async def _call(self, target: Target) -> None:
        wait_ms = _RETRY_MS
        try:
            line = await self.dial(target)
        except OSError as error:
            self.station.miss(target, error)
        else:
            await line.closed.wait()
            if line.instance:
                self._reached[target] = line.instance
            if line.link.ending not in _MAY_PASS:
                wait_ms = _RETRY_REFUSED_MS
        self._retry_ms[target] = self.station.uptime().ms + wait_ms
        del self._calls[target]
