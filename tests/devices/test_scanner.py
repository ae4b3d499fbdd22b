import fcntl
import os
import queue
import select
import struct
import termios
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from kit.devices import scanner
from kit.words import Refusal

PATIENCE = 30
PASS = "VZ102" + "ABCDEFGH234567AB" * 4


class Plugged:
    """The scanner's end of a pseudo-terminal, with `scanner.codes` reading the other."""

    def __init__(self, pool):
        self.wire, self.port = os.openpty()
        self.device, self.stop, self.codes = os.ttyname(self.port), threading.Event(), queue.Queue()
        # Opening a port discards what came before. Packet mode tells us when that has happened.
        fcntl.ioctl(self.wire, termios.TIOCPKT, struct.pack("i", 1))
        self.ending = pool.submit(self._read)
        while not os.read(self._readable(), 1)[0] & termios.TIOCPKT_FLUSHREAD:
            pass

    def _readable(self):
        assert select.select([self.wire], [], [], PATIENCE)[0]
        return self.wire

    def _read(self):
        for code in scanner.codes(self.device, 9600, self.stop):
            self.codes.put(code)

    def send(self, data):
        os.write(self.wire, data)

    def next(self):
        return self.codes.get(timeout=PATIENCE)

    def unplug(self):
        wire, self.wire = self.wire, -1
        with suppress(OSError):
            os.close(wire)


@pytest.fixture
def plugged():
    with ThreadPoolExecutor(1) as pool:
        it = Plugged(pool)
        yield it
        it.stop.set()
        it.unplug()
    os.close(it.port)


@pytest.mark.parametrize(
    "framing", ["{}\r", "{}\n", "{}\r\n", "{}\t", "\x02{}\x03", "]Q1{}\r", "]Q2\\000026{}\r"]
)
def test_each_scan_comes_once_without_its_prefix_or_terminator(plugged, framing):
    scans = [PASS, PASS, "A" * 1477]
    plugged.send("".join(map(framing.format, scans)).encode())
    assert [plugged.next() for _ in scans] == scans


def test_a_pause_ends_a_scan_that_has_no_terminator(plugged):
    for text in (PASS, "SECOND"):
        plugged.send(text.encode())
        assert plugged.next() == text


def test_a_scan_that_arrives_a_byte_at_a_time_is_whole(plugged):
    for byte in f"{PASS}\r".encode():
        plugged.send(bytes([byte]))
    assert plugged.next() == PASS


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_japanese_is_read_in_either_encoding(plugged, encoding):
    plugged.send("髙橋 さくら\r".encode(encoding))
    assert plugged.next() == "髙橋 さくら"


def test_noise_on_the_line_spoils_no_scan_and_is_never_given_as_one(plugged):
    plugged.send((b"\x80\x00\xf8\x1b[2J\r\xff\x00" + PASS.encode() + b"\x00\r") * 30)
    assert [plugged.next() for _ in range(30)] == [PASS] * 30


@pytest.mark.parametrize("data", [b"\x80\x00x\xf8\x1e" * 50, b"A" * 9000], ids=["speed", "endless"])
def test_a_scanner_that_sends_only_garbage_is_refused(plugged, data):
    plugged.send(data)
    with pytest.raises(Refusal, match="set to 9600 baud"):
        plugged.ending.result(PATIENCE)


def test_unplugging_is_refused(plugged):
    plugged.send(b"FIRST\r")
    assert plugged.next() == "FIRST"
    plugged.unplug()
    with pytest.raises(Refusal, match="disconnected"):
        plugged.ending.result(PATIENCE)


def test_a_port_has_one_reader_until_that_one_is_stopped(plugged):
    with pytest.raises(Refusal, match="Another program"):
        next(scanner.codes(plugged.device, 9600, threading.Event()))
    plugged.stop.set()
    assert plugged.ending.result(PATIENCE) is None
    assert list(scanner.codes(plugged.device, 9600, plugged.stop)) == []


def test_what_is_no_serial_port_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for name, cause in [("absent", "no scanner"), ("file", "cannot be opened as a serial port")]:
        with pytest.raises(Refusal, match=cause):
            next(scanner.codes(str(tmp_path / name), 9600, threading.Event()))
