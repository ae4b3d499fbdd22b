"""A stream in datagrams, bare or in RTP, to one host or to a multicast group."""

import errno
import ipaddress
import secrets
import socket
import struct
import time
from typing import Any

from kit.devices import polling
from kit.devices.streams import rtp
from kit.devices.streams.addresses import Udp
from kit.devices.streams.ends import PACKET_BYTES, READ_BYTES, Origin
from kit.words import Refusal

_SENT_BYTES = 7 * PACKET_BYTES  # the most packets that fit in an Ethernet frame
_LARGEST_DATAGRAM = 2**16
# Seconds of a whole channel, for when the reader is busy. Linux caps it at net.core.rmem_max.
_BUFFER_BYTES = 8 * 2**20
# About READ_BYTES of usual datagrams. Counted, so that a flood of repeats cannot hold a read.
_DATAGRAMS_A_READ = READ_BYTES // _SENT_BYTES


class Receiver:
    origin: Origin = "live"
    size: int | None = None

    def __init__(self, address: Udp) -> None:
        self._order, self._ready = rtp.Reordering(), bytearray()
        self._socket, place = _socket_for(address)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            if ipaddress.ip_address(place[0]).is_multicast:
                self._join(place)
            self._socket.bind(place)
        except OSError as error:
            self._socket.close()
            if error.errno == errno.EADDRINUSE:
                raise Refusal("stream.port_in_use", port=address.port) from error
            raise Refusal(
                "stream.cannot_listen", host=place[0], port=address.port, detail=error.strerror
            ) from error

    def read(self, seconds: float) -> bytes:
        deadline = time.monotonic() + seconds
        while not self._ready:
            wait = min(deadline, self._order.deadline) - time.monotonic()
            if polling.ready([self._socket.fileno()], wait):
                self._drain()
            self._ready += self._order.overdue(time.monotonic())
            if time.monotonic() >= deadline:
                break
        data = bytes(self._ready[:READ_BYTES])
        del self._ready[:READ_BYTES]
        return data

    def close(self) -> None:
        self._socket.close()

    def _drain(self) -> None:
        now = time.monotonic()
        for _ in range(_DATAGRAMS_A_READ):
            try:
                datagram = self._socket.recv(_LARGEST_DATAGRAM)
            except BlockingIOError:
                return
            if not rtp.is_rtcp(datagram):
                packet = rtp.decode(datagram)
                self._ready += self._order.take(packet, now) if packet else datagram

    def _join(self, place: tuple[Any, ...]) -> None:
        # A player on this machine may be watching the same group.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        group = ipaddress.ip_address(place[0])
        if group.version == 6:
            request = group.packed + struct.pack("I", place[3])  # the interface after any %
            self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
        else:
            request = group.packed + bytes(4)  # on the interface that the routes choose
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)


class Sender:
    """Its socket is not connected, so it never hears that nobody is listening."""

    is_file = False

    def __init__(self, address: Udp) -> None:
        self._socket, self._place = _socket_for(address)
        self._is_rtp = address.is_rtp
        # At random, so that a receiver can tell a restart (RFC 3550 section 5.1).
        self._ssrc, self._sequence = secrets.randbits(32), secrets.randbits(16)
        if address.ttl is not None:
            if self._socket.family == socket.AF_INET6:
                option = socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS
            else:
                option = socket.IPPROTO_IP, socket.IP_MULTICAST_TTL
            self._socket.setsockopt(*option, address.ttl)

    def write(self, data: bytes) -> None:
        for at in range(0, len(data), _SENT_BYTES):
            datagram = data[at : at + _SENT_BYTES]
            if self._is_rtp:
                self._sequence += 1
                packet = rtp.Packet(self._ssrc, self._sequence, datagram)
                datagram = rtp.encode(packet, time.monotonic())
            self._socket.sendto(datagram, self._place)

    def close(self) -> None:
        self._socket.close()


def _socket_for(address: Udp) -> tuple[socket.socket, tuple[Any, ...]]:
    try:
        found = socket.getaddrinfo(address.host or "0.0.0.0", address.port, type=socket.SOCK_DGRAM)
    except socket.gaierror as error:
        raise Refusal("stream.unknown_host", host=address.host) from error
    # Nothing shows which of a name's addresses the other party uses, and most equipment is IPv4.
    family, kind, _, _, place = min(found, key=lambda one: one[0] != socket.AF_INET)
    return socket.socket(family, kind), place
