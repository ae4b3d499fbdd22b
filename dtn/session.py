"""A TCPCL session, from SESS_INIT on (RFC 9174 sections 4.6 to 6). It does no I/O."""

from dataclasses import dataclass
from enum import StrEnum

from dtn import tcpcl
from dtn.tcpcl import END, START, Refuse, Terminate

# The first keepalive on a new network is also what tells a moved ferry that its old link is dead.
KEEPALIVE_SECONDS = 2
# Longer than a slow card takes over one batch.
SILENCE_MS = 15_000
# Large bundles come in pieces, so no transfer need be larger.
TRANSFER_MRU = 1024 * 1024

_LEAST_SEGMENT_MRU = 1024
_LEAST_TRANSFER_MRU = 128 * 1024
_GOODBYE_MS = 1000


class Ending(StrEnum):
    CLOSED = "closed"  # by either side, politely
    LOST = "lost"
    SILENT = "silent"
    STALLED = "stalled"  # it keeps the link alive, and gets no further
    GARBLED = "garbled"
    STRANGER = "stranger"  # one of the two does not know the other's authority
    UNWELCOME = "unwelcome"  # we will not deal with it
    TURNED_AWAY = "turned_away"  # it will not deal with us
    BUSY = "busy"
    FAILED_HERE = "failed_here"
    FAILED_THERE = "failed_there"


_REASON_GIVEN = {
    Ending.SILENT: Terminate.IDLE_TIMEOUT,
    Ending.STALLED: Terminate.IDLE_TIMEOUT,
    Ending.UNWELCOME: Terminate.CONTACT_FAILURE,
    Ending.BUSY: Terminate.BUSY,
    Ending.FAILED_HERE: Terminate.RESOURCE_EXHAUSTION,
}
_REASON_HEARD: dict[int, Ending] = {
    Terminate.IDLE_TIMEOUT: Ending.SILENT,
    Terminate.CONTACT_FAILURE: Ending.TURNED_AWAY,
    Terminate.BUSY: Ending.BUSY,
    Terminate.RESOURCE_EXHAUSTION: Ending.FAILED_THERE,
}


@dataclass(slots=True)
class Arrived:
    """A whole transfer. It waits for `Session.answer`."""

    data: bytes
    last_ack: tcpcl.Ack


@dataclass(slots=True)
class Answered:
    transfer: int
    refusal: int | None


class Session:
    def __init__(self, own: str, peer: str, now_ms: int, *, is_active: bool) -> None:
        """`peer` is the node ID that TLS has proved."""
        self.peer = peer
        self.ending: Ending | None = None
        self.is_over = False  # nothing more will be said, so the connection may close
        self.unanswered_bytes = 0
        self.progress_ms = now_ms  # when anything but a keepalive last came
        self._init = tcpcl.SessInit(KEEPALIVE_SECONDS, tcpcl.SEGMENT_MRU, TRANSFER_MRU, own)
        self._theirs: tcpcl.SessInit | None = None
        self._is_active = is_active
        self._reader = tcpcl.Reader()
        self._out: list[tcpcl.Message] = [self._init] if is_active else []
        self._now_ms = self._heard_ms = self._spoke_ms = now_ms
        self._next_transfer = 0
        self._unanswered: dict[int, int] = {}
        self._incoming: tuple[int, bytearray] | None = None

    @property
    def is_open(self) -> bool:
        return self._theirs is not None and self.ending is None

    def receive(self, data: bytes, now_ms: int) -> list[Arrived | Answered]:
        self._now_ms = self._heard_ms = now_ms
        events = []
        try:
            for message in self._reader.read(data):
                if not isinstance(message, tcpcl.Keepalive):
                    self.progress_ms = now_ms
                    if event := self._handle(message):
                        events.append(event)
        except tcpcl.RejectedError as error:
            self._out.append(error.reply)
            self.end(Ending.GARBLED)
            self.is_over = True
        if self._reader.is_mid_message:
            self.progress_ms = now_ms
        return events

    def transfer(self, data: bytes) -> int:
        assert self._theirs is not None
        transfer, step = self._next_transfer, self._theirs.segment_mru
        for at in range(0, len(data), step):
            flags = (START if at == 0 else 0) | (END if at + step >= len(data) else 0)
            self._out.append(tcpcl.Segment(flags, transfer, data[at : at + step]))
        self._next_transfer += 1
        self._unanswered[transfer] = len(data)
        self.unanswered_bytes += len(data)
        return transfer

    def answer(self, arrived: Arrived, refusal: Refuse | None = None) -> None:
        ack = arrived.last_ack
        self._out.append(ack if refusal is None else tcpcl.Refusal(refusal, ack.transfer))

    def end(self, ending: Ending) -> None:
        if self.ending is None:
            self.ending, self._spoke_ms = ending, self._now_ms
            self._out.append(tcpcl.SessTerm(_REASON_GIVEN.get(ending, Terminate.UNKNOWN)))

    def output(self, now_ms: int) -> bytes:
        """What to send now. Call it often: it also keeps the session's timers."""
        self._now_ms = now_ms
        if self.ending:
            self.is_over |= now_ms - self._spoke_ms >= _GOODBYE_MS
        elif self._theirs is None or self._theirs.keepalive:
            interval = min(self._init.keepalive, (self._theirs or self._init).keepalive)
            if now_ms - self._heard_ms >= SILENCE_MS:
                self.end(Ending.SILENT)
            elif self.is_open and not self._out and now_ms - self._spoke_ms >= interval * 1000:
                self._out.append(tcpcl.Keepalive())
        if self._out:
            self._spoke_ms = now_ms
        out, self._out = self._out, []
        return b"".join(map(tcpcl.encode, out))

    def _handle(self, message: tcpcl.Message) -> Arrived | Answered | None:
        match message:
            case tcpcl.SessTerm(reason):
                if self.ending is None:
                    self.ending = _REASON_HEARD.get(reason, Ending.CLOSED)
                    self._out.append(tcpcl.SessTerm(reason, is_reply=True))
                self.is_over = True
            case _ if self.ending:
                pass
            case tcpcl.SessInit() if self._theirs is None:
                self._agree(message)
            case tcpcl.Segment() if self._theirs:
                return self._gather(message)
            case tcpcl.Ack(_, transfer, length):
                if self._unanswered.get(transfer) == length:
                    return self._answered(transfer, None)
            case tcpcl.Refusal(reason, transfer):
                if transfer in self._unanswered:
                    return self._answered(transfer, reason)
            case _:
                self.end(Ending.GARBLED)
        return None

    def _agree(self, theirs: tcpcl.SessInit) -> None:
        if not self._is_active:
            self._out.append(self._init)
        self._theirs = theirs
        if (
            theirs.node_id != self.peer
            or not theirs.is_understood
            or theirs.segment_mru < _LEAST_SEGMENT_MRU
            or theirs.transfer_mru < _LEAST_TRANSFER_MRU
        ):
            self.end(Ending.UNWELCOME)

    def _gather(self, segment: tcpcl.Segment) -> Arrived | None:
        if segment.flags & START:
            self._incoming = (segment.transfer, bytearray())
        if self._incoming is None or self._incoming[0] != segment.transfer:
            return None  # the tail of one that was refused
        data = self._incoming[1]
        data += segment.data
        ack = tcpcl.Ack(segment.flags, segment.transfer, len(data))
        if not segment.is_understood or len(data) > TRANSFER_MRU:
            reason = Refuse.NO_RESOURCES if segment.is_understood else Refuse.EXTENSION_FAILURE
            self._out.append(tcpcl.Refusal(reason, segment.transfer))
            self._incoming = None
        elif segment.flags & END:
            self._incoming = None
            return Arrived(bytes(data), ack)
        else:
            self._out.append(ack)
        return None

    def _answered(self, transfer: int, refusal: int | None) -> Answered:
        self.unanswered_bytes -= self._unanswered.pop(transfer)
        return Answered(transfer, refusal)
