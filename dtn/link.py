"""A TCPCL connection from its first byte: contact headers, mutual TLS 1.3, and then a contact.

It does no I/O: TLS runs on buffers in memory.
"""

import os
import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dtn import tcpcl
from dtn.contact import Contact
from dtn.session import Ending
from dtn.uptime import Uptime

# Until TLS is through, the other end is anybody, and may hold a place only this long.
HANDSHAKE_MS = 10_000
_READ_BYTES = 64 * 1024


@dataclass(frozen=True)
class Identity:
    dialling: ssl.SSLContext
    answering: ssl.SSLContext
    group: str | None = None  # said in dialling (SNI), for a listener that is in several

    @classmethod
    def load(
        cls, certificate: Path, key: Path, authority: Path, group: str | None = None
    ) -> "Identity":
        dialling, answering = _context(ssl.PROTOCOL_TLS_CLIENT), _context(ssl.PROTOCOL_TLS_SERVER)
        for context in (dialling, answering):
            context.load_cert_chain(certificate, key)
            context.load_verify_locations(authority)
        return cls(dialling, answering, group)


# Given the peer's certificate as DER, once it is proved to be from our authority.
Meet = Callable[[bytes], Contact]
# Given the group that a caller names, if it names any: who answers it.
Choose = Callable[[str | None], Identity | None]


class Link:
    def __init__(
        self, identity: Identity | Choose, meet: Meet, now: Uptime, *, is_dialled: bool
    ) -> None:
        self.is_dialled = is_dialled
        self.contact: Contact | None = None
        self._meet = meet
        self._began_ms = now.ms
        self._broken: Ending | None = None
        self._header: bytes | None = b""  # the peer's, until it is whole
        self._in, self._out = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._failure: Exception | None = None  # in choosing
        if isinstance(identity, Identity):
            context = identity.dialling if is_dialled else identity.answering
            group = identity.group if is_dialled else None
        else:
            context, group = self._undecided(identity), None
        self._tls = context.wrap_bio(self._in, self._out, not is_dialled, group)
        if is_dialled:
            self._out.write(tcpcl.CONTACT_HEADER)

    @property
    def ending(self) -> Ending | None:
        return (self.contact.session.ending if self.contact else None) or self._broken

    @property
    def is_over(self) -> bool:
        return bool(self._broken or (self.contact and self.contact.session.is_over))

    def end(self, ending: Ending) -> None:
        """Tell the peer why, if there is a session to say it in."""
        if self.contact:
            self.contact.session.end(ending)
        else:
            self.cut(ending)

    def cut(self, ending: Ending) -> None:
        self._broken = self._broken or ending

    def receive(self, data: bytes, now: Uptime) -> None:
        if self._header is not None:
            data = self._read_header(self._header + data)
        if self._header is not None or self.is_over:
            return
        self._in.write(data)
        plain = []
        try:
            if self.contact is None:
                self._tls.do_handshake()
                self.contact = self._meet(self._tls.getpeercert(binary_form=True) or b"")
            while part := self._tls.read(_READ_BYTES):
                plain.append(part)
            self.cut(Ending.LOST)
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError as error:
            self.cut(Ending.STRANGER if _is_about_trust(error) else Ending.GARBLED)
            if self._failure:
                raise self._failure from error
        if self.contact and plain:
            self.contact.receive(b"".join(plain), now)

    def output(self, now: Uptime) -> bytes:
        if self.contact is None:
            if now.ms - self._began_ms >= HANDSHAKE_MS:
                self.cut(Ending.SILENT)
        elif not self._broken:
            if plain := self.contact.output(now):
                self._tls.write(plain)
            if self.contact.session.is_over:
                with suppress(ssl.SSLError):  # it would wait for the peer's close_notify
                    self._tls.unwrap()
                self.cut(Ending.CLOSED)
        return self._out.read()

    def _undecided(self, choose: Choose) -> ssl.SSLContext:
        """It has no certificate and trusts nobody. Both come with the context that is chosen."""

        def decide(tls: ssl.SSLSocket | ssl.SSLObject, group: str | None, _: object) -> int | None:
            try:
                if identity := choose(group):
                    tls.context = identity.answering
                    return None
            except Exception as error:  # it cannot be raised through OpenSSL
                self._failure = error
                return ssl.ALERT_DESCRIPTION_INTERNAL_ERROR
            self.cut(Ending.STRANGER)
            return ssl.ALERT_DESCRIPTION_UNKNOWN_CA

        context = _context(ssl.PROTOCOL_TLS_SERVER)
        context.sni_callback = decide
        return context

    def _read_header(self, data: bytes) -> bytes:
        """Returns what follows it (RFC 9174 sections 4.2 and 4.3)."""
        size = len(tcpcl.CONTACT_HEADER)
        self._header = data[:size]
        if not tcpcl.MAGIC.startswith(data[: len(tcpcl.MAGIC)]):
            self.cut(Ending.GARBLED)
        elif len(data) >= size and not self._broken:
            version, flags = data[len(tcpcl.MAGIC) : size]
            if not self.is_dialled:
                self._out.write(tcpcl.CONTACT_HEADER)
            if version != tcpcl.VERSION:
                self._turn_away(tcpcl.Terminate.VERSION_MISMATCH)
            elif not flags & tcpcl.CAN_TLS:
                self._turn_away(tcpcl.Terminate.CONTACT_FAILURE)
            else:
                self._header = None
        return data[size:]

    def _turn_away(self, reason: tcpcl.Terminate) -> None:
        self._out.write(tcpcl.encode(tcpcl.SessTerm(reason)))
        self.cut(Ending.GARBLED)


def _context(side: "ssl._SSLMethod") -> ssl.SSLContext:
    made = ssl.SSLContext(side)
    made.minimum_version = ssl.TLSVersion.TLSv1_3
    made.check_hostname = False  # a peer is who its key says, at any address
    made.verify_mode = ssl.CERT_REQUIRED
    if side == ssl.PROTOCOL_TLS_SERVER:
        made.num_tickets = 0  # every contact shows its certificate
    # The usual way to let Wireshark read a capture.
    if key_log := os.environ.get("SSLKEYLOGFILE"):
        made.keylog_filename = key_log
    return made


def _is_about_trust(error: ssl.SSLError) -> bool:
    return any(word in (error.reason or "") for word in ("CERTIFICATE", "UNKNOWN_CA"))
