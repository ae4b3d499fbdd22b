"""A carousel as a transport stream of constant rate. Its clock is the count of its packets."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from kit.broadcast import alc, ews, ip, mpe, sections, tables, ts, ule
from kit.broadcast.carousel import Carousel, Item
from kit.broadcast.sections import Section
from kit.broadcast.shared_carousel import SharedCarousel

# A longer datagram spends less on headers, and is more often hit. See docs/benchmarks.md.
PACKETS_PER_DATAGRAM = 2

# A documentation address, to a group that no router passes out of its site (RFC 5737, 2365).
_FLOW = ip.flow("192.0.2.1", "239.255.84.75", 3400)
_STREAM_ID = 1
# ETSI TR 101 290 wants the PAT and the PMT every 0.5 s, and ARIB the TOT every 5.
_TABLE_SECONDS, _TOT_SECONDS = 0.4, 4.0


@dataclass(frozen=True)
class Service:
    tsi: int | None  # None on a shared channel, where each item has its own
    rate: int  # bits a second
    is_mpe: bool = False
    packets_per_datagram: int = PACKETS_PER_DATAGRAM

    @property
    def symbol_size(self) -> int:
        """It fills its TS packets, after the pointer and the headers."""
        headers = 1 + mpe.OVERHEAD_BYTES + ip.OVERHEAD_BYTES + alc.OVERHEAD_BYTES
        return self.packets_per_datagram * ts.PAYLOAD_BYTES - headers

    @property
    def packets_per_second(self) -> float:
        return self.rate / ts.PACKET_BITS


@dataclass(frozen=True)
class Place:
    """Where the service is in its stream."""

    program: int = 0xFF00  # receivers list programs by number, and should open on a host's
    pmt_pid: int = 0x1E00
    data_pid: int = 0x1E01


@dataclass(frozen=True)
class Programme:
    """What is on air."""

    items: Sequence[Item] = ()
    warnings: Sequence[tuple[ews.Type, int]] = ()  # each with its area code


class Mux:
    def __init__(self, service: Service, unix_ms: int, *, is_guest: bool = False) -> None:
        """A guest in another's stream leaves the PAT and the TOT to its host."""
        self.service, self._is_guest = service, is_guest
        for_data = service.packets_per_second - 2 / _TABLE_SECONDS - 1 / _TOT_SECONDS
        # Numbered from the time, so that no receiver takes a restart's tables for ones it has.
        shape = (service.symbol_size, for_data / service.packets_per_datagram, unix_ms // 50)
        self.carousel = (
            SharedCarousel(*shape) if service.tsi is None else Carousel(service.tsi, *shape)
        )
        self._version = unix_ms // 1000
        self._warnings: Sequence[tuple[ews.Type, int]] = ()
        self._packets = 0
        self._tables_due = self._tot_due = 0.0
        self._pat, self._tot = ts.Packetiser(tables.PAT_PID), ts.Packetiser(tables.TOT_PID)
        self.move(Place())

    @property
    def has_turned(self) -> bool:
        return self.carousel.has_turned and not self._data_queue

    def take_aired(self) -> list[Item]:
        """On a shared channel, what has first been read whole since the last call."""
        carousel = self.carousel
        return carousel.take_aired() if isinstance(carousel, SharedCarousel) else []

    def load(self, programme: Programme) -> None:
        self.carousel.load(programme.items)
        if programme.warnings != self._warnings:
            self._warnings = programme.warnings
            self._renew_tables()

    def move(self, place: Place) -> None:
        self.place = place
        self._renew_tables()
        self._pmt, self._data = ts.Packetiser(place.pmt_pid), ts.Packetiser(place.data_pid)
        self._table_queue, self._data_queue = deque[bytes](), deque[bytes]()

    def read(self, count: int, unix_ms: int) -> bytes:
        """So many packets, the first of which goes out at this time."""
        step_ms = 1000 / self.service.packets_per_second
        return b"".join(self._next(unix_ms + int(it * step_ms)) for it in range(count))

    def _renew_tables(self) -> None:
        self._version, self._tables_due = self._version + 1, 0.0

    def _next(self, unix_ms: int) -> bytes:
        now, self._packets = self._packets / self.service.packets_per_second, self._packets + 1
        if now >= self._tables_due:
            self._tables_due = now + _TABLE_SECONDS
            self._table_queue += self._tables()
        if now >= self._tot_due and not self._is_guest:
            self._tot_due = now + _TOT_SECONDS
            self._table_queue += self._tot.write(tables.write_tot(unix_ms))
        if self._table_queue:
            return self._table_queue.popleft()
        if not self._data_queue and (packet := self.carousel.next(now, unix_ms)):
            datagram = ip.write(_FLOW, packet)
            is_mpe = self.service.is_mpe
            unit = mpe.write(datagram, ip.multicast_mac(_FLOW)) if is_mpe else ule.write(datagram)
            self._data_queue += self._data.write(unit)
        return self._data_queue.popleft() if self._data_queue else ts.NULL

    def _tables(self) -> list[bytes]:
        place = self.place
        # One entry for each type, so that every prefecture's fit in one descriptor.
        areas: dict[ews.Type, tuple[int, ...]] = {}
        for kind, area in self._warnings:
            areas[kind] = (*areas.get(kind, ()), area)
        signals = [tables.Emergency(place.program, True, *it) for it in areas.items()]
        stream = (mpe if self.service.is_mpe else ule).stream(place.data_pid)
        program = tables.Program(place.program, (stream,), tables.write_emergencies(signals))
        pmt = self._pmt.write(tables.write_pmt(program, self._version))
        if self._is_guest:
            return pmt
        pat = Section(tables.PAT, _STREAM_ID, tables.pat_data({place.program: place.pmt_pid}))
        return self._pat.write(sections.write(pat)) + pmt
