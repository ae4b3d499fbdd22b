import asyncio
import gc
import logging
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from bleak.backends.device import BLEDevice

from kit.devices import ble
from kit.words import Refusal
from tests import bluez, needs
from tests.bluez import PATIENCE

IBEACON = bluez.ibeacon("e2c56db5-dffb-48d2-b060-d0f5a71096e0", 1, 2)
EDDYSTONE = bluez.eddystone("edd1ebeac04e5defa017", "0bdb87539b67")
BUS = "DBUS_SYSTEM_BUS_ADDRESS"


@pytest.fixture(autouse=True)
def no_system_bus(monkeypatch):
    monkeypatch.setenv(BUS, "unix:path=/nonexistent/bus")
    monkeypatch.setattr(ble, "_POLL_SECONDS", 0.01)


@pytest.fixture
def make_radio(monkeypatch):
    with ExitStack() as stack:

        def make(**options):
            radio = stack.enter_context(bluez.running(**options))
            monkeypatch.setenv(BUS, radio.address)
            return radio

        yield make


@pytest.fixture
def radio(make_radio):
    return make_radio()


@contextmanager
def listening(heard=None):
    reports, ready, stop = queue.Queue(), threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        ending = pool.submit(ble.listen, heard or (lambda *it: reports.put(it)), ready.set, stop)
        try:
            assert ready.wait(PATIENCE), ending.exception(0)
            yield SimpleNamespace(next=lambda: reports.get(timeout=PATIENCE), ending=ending)
        finally:
            stop.set()


def refusal():
    with pytest.raises(Refusal) as caught:
        ble.listen(print, lambda: pytest.fail("it said that it was ready"), threading.Event())
    return caught.value.phrase.key


def test_both_kinds_of_tag_are_heard_each_time_that_they_send(radio):
    with listening() as listener:
        for _ in range(3):
            radio.advertise(IBEACON, rssi=-61)
            radio.advertise(service_data=EDDYSTONE, rssi=-70, sender=2)
        heard = [listener.next() for _ in range(6)]
    assert heard == [(IBEACON, {}, -61), ({}, EDDYSTONE, -70)] * 3


def test_a_device_that_is_only_remembered_is_not_heard(radio):
    with listening() as listener:
        radio.advertise(IBEACON, rssi=-61)
        radio.lose_signal()
        radio.advertise(IBEACON, rssi=-62)
        assert [listener.next()[2], listener.next()[2]] == [-61, -62]


def test_stopping_ends_the_scan_and_leaves_no_connection_behind(radio):
    with listening() as listener:
        assert radio.clients()
    assert listener.ending.result() is None
    assert not radio.scanning.is_set()
    for _ in range(PATIENCE * 100):
        if not radio.clients():
            break
        time.sleep(0.01)
    assert not radio.clients()


def test_passing_phones_are_neither_logged_nor_collected(radio, caplog):
    for name in ("bleak", "dbus_fast", None):
        caplog.set_level(logging.DEBUG, name)
    with listening() as listener:
        for phone in range(50):
            radio.advertise({6: b"phone"}, sender=0xABCDEF0000 + phone)
            listener.next()
        assert sum(type(it) is BLEDevice for it in gc.get_objects()) <= 1
    assert "AB_CD_EF" not in caplog.text
    assert "AB:CD:EF" not in caplog.text


def test_a_failure_in_the_callback_comes_out_as_itself(radio):
    def heard(*_):
        raise OSError("disk full")

    with listening(heard) as listener:
        radio.advertise(IBEACON)
        with pytest.raises(OSError, match="disk full"):
            listener.ending.result(PATIENCE)


def test_a_machine_without_dbus_is_refused():
    assert refusal() == "device.no_dbus"


def test_a_machine_without_bluez_is_refused(monkeypatch):
    with bluez.empty_bus() as address:
        monkeypatch.setenv(BUS, address)
        assert refusal() == "device.no_bluez"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"adapter": False}, "no_adapter"),
        ({"roles": ["peripheral"]}, "no_adapter"),
        ({"powered": False}, "adapter_off"),
        ({"refusal": "org.freedesktop.DBus.Error.AccessDenied"}, "bluetooth_denied"),
        ({"refusal": "org.bluez.Error.InProgress"}, "bluetooth_failed"),
    ],
)
def test_an_adapter_that_cannot_listen_is_refused_with_the_reason(make_radio, options, cause):
    make_radio(**options)
    assert refusal() == f"device.{cause}"


@pytest.mark.parametrize(
    ("mishap", "causes"),
    [
        ("unplug", ["adapter_lost"]),
        ("reset", ["adapter_lost"]),
        ("power_off", ["adapter_off"]),
        ("close", ["no_bluez"]),
        ("end_bus", ["no_dbus", "no_bluez"]),
    ],
)
def test_bluetooth_that_goes_away_later_is_noticed(radio, monkeypatch, mishap, causes):
    monkeypatch.setattr(ble, "_CHECK_SECONDS", 0.05)
    with listening() as listener:
        getattr(radio, mishap)()
        assert listener.ending.exception(PATIENCE).phrase.key.removeprefix("device.") in causes


def test_a_scan_that_has_silently_died_is_begun_again(radio, monkeypatch):
    monkeypatch.setattr(ble, "_SILENCE_SECONDS", 0.1)
    with listening() as listener:
        radio.stall()
        radio.wait_until_scanning()
        monkeypatch.setattr(ble, "_SILENCE_SECONDS", PATIENCE)
        with ThreadPoolExecutor(1) as pool:
            report = pool.submit(listener.next)
            while not wait([report], 0.01).done:
                radio.advertise(IBEACON, rssi=-61)
        assert report.result() == (IBEACON, {}, -61)


def test_a_callback_that_waits_for_the_database_is_not_taken_for_a_hung_bluez(radio, monkeypatch):
    ask, reports = ble._ask, queue.Queue()

    async def ask_as_a_tag_sends(*question):
        monkeypatch.setattr(ble, "_ask", ask)
        radio.advertise(IBEACON)
        await asyncio.sleep(0.05)
        return await ask(*question)

    def heard(*report):
        time.sleep(ble._ANSWER_SECONDS * 1.1 if report[0] else 0)
        reports.put(report)

    monkeypatch.setattr(ble, "_CHECK_SECONDS", 0.05)
    with listening(heard) as listener:
        monkeypatch.setattr(ble, "_ANSWER_SECONDS", 2)
        monkeypatch.setattr(ble, "_ask", ask_as_a_tag_sends)
        reports.get(timeout=PATIENCE)
        radio.advertise(service_data=EDDYSTONE, sender=2)
        reports.get(timeout=PATIENCE)
    assert listener.ending.result() is None


def test_another_process_hears_the_stand_in_and_prints_nothing_else(radio):
    script = (
        "import threading; from kit.devices import ble; stop = threading.Event();"
        "ble.listen(lambda *it: (print(it[2]), stop.set()), lambda: None, stop)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=needs.ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as child:
        try:
            radio.wait_until_scanning()
            radio.advertise(IBEACON, rssi=-55)
            assert child.communicate(timeout=PATIENCE)[0] == b"-55\n"
        finally:
            child.kill()
