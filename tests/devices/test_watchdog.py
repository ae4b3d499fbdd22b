import socket
import threading
import uuid

import pytest

from kit.devices.watchdog import Watchdog
from kit.node import threads
from tests.command import Running, eventually

MINUTE = {"WATCHDOG_USEC": "60000000"}


class Systemd:
    def __init__(self, line):
        self.line, name = line, uuid.uuid4().hex
        line.bind(f"\0{name}")
        self.environment = {"NOTIFY_SOCKET": f"@{name}"}

    def heard(self):
        said = []
        try:
            while True:
                said.append(self.line.recv(64, socket.MSG_DONTWAIT).decode())
        except BlockingIOError:
            return said


@pytest.fixture
def systemd():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        yield Systemd(line)


def test_it_says_ready_once_and_feeds_four_times_a_period(systemd):
    watchdog = Watchdog(systemd.environment | MINUTE)
    for uptime_ms in range(0, 60_000, 100):
        watchdog.attend(uptime_ms, lambda: True)
    assert systemd.heard() == ["READY=1", *["WATCHDOG=1"] * 4]


def test_it_feeds_nothing_while_the_node_is_unwell_and_at_once_when_it_mends(systemd):
    watchdog = Watchdog(systemd.environment | MINUTE)
    watchdog.attend(0, lambda: False)
    assert systemd.heard() == ["READY=1"]
    watchdog.attend(100, lambda: True)
    assert systemd.heard() == ["WATCHDOG=1"]


@pytest.mark.parametrize("asked", [{}, {"WATCHDOG_USEC": "soon"}, MINUTE | {"WATCHDOG_PID": "0"}])
def test_it_feeds_no_watchdog_that_is_not_its_own(systemd, asked):
    Watchdog(systemd.environment | asked).attend(0, lambda: True)
    assert systemd.heard() == ["READY=1"]


def test_a_socket_that_is_not_there_yet_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    watchdog = Watchdog({"NOTIFY_SOCKET": "notify"})
    watchdog.attend(0, lambda: True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.bind("notify")
        watchdog.attend(100, lambda: True)
        assert line.recv(64, socket.MSG_DONTWAIT) == b"READY=1"


def test_a_job_that_dies_of_an_error_is_missed_and_one_that_finishes_is_not(monkeypatch):
    monkeypatch.setattr(threading, "excepthook", lambda _: None)
    monkeypatch.setattr(threads, "STALLED_SECONDS", 0)
    count = threading.active_count()
    with threads.beside([threads.beat], threading.Event()):
        eventually(lambda: threading.active_count() <= count and threads.are_alive())
    with threads.beside([lambda: 1 / 0], threading.Event()):
        eventually(lambda: not threads.are_alive())
    assert threads.are_alive()


def test_a_loop_that_stops_beating_is_missed(monkeypatch):
    stop, has_beaten = threading.Event(), threading.Event()

    def hang():
        threads.beat()
        has_beaten.set()
        stop.wait()

    with threads.beside([hang], stop):
        has_beaten.wait()
        monkeypatch.setattr(threads, "STALLED_SECONDS", float("inf"))
        assert threads.are_alive()
        monkeypatch.setattr(threads, "STALLED_SECONDS", 0)
        assert not threads.are_alive()


def test_a_running_node_says_that_it_is_ready_and_goes_on_feeding(live_town, systemd):
    systemd.line.settimeout(90)
    with Running(live_town.hq.home, env=systemd.environment | {"WATCHDOG_USEC": "400000"}):
        said = [systemd.line.recv(64) for _ in range(3)]
    assert said == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
