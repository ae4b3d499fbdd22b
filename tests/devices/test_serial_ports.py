"""Relays, transmitters and modems on pseudo-terminals that hang, vanish and return."""

import errno
import os
import pty
import resource
import select
import termios
from contextlib import ExitStack, closing

import pytest
import serial

from kit.devices import cues, lines, relays
from kit.devices.modem import Modem
from kit.devices.transmitter import Transmitter
from kit.words import Refusal

COMMANDS = (b"off", b"on")
SWITCHES = {
    "relay": (lambda port: relays.Relay(port, 1, 9600), relays.command(1, True)),
    "transmitter": (lambda port: Transmitter(port, 9600, COMMANDS), b"on"),
}


class Adapter:
    """As with USB, unplugging it breaks each descriptor that is open, for good."""

    def __init__(self, link):
        self._link, self.port = link, str(link)
        self.plug()

    def plug(self):
        self._ours, self._theirs = pty.openpty()
        self._link.symlink_to(os.ttyname(self._theirs))

    def unplug(self):
        self._link.unlink()
        os.close(self._ours)
        os.close(self._theirs)

    def heard(self):
        return os.read(self._ours, 4096) if select.select([self._ours], [], [], 30)[0] else b""


@pytest.fixture
def adapter(tmp_path):
    plugged = Adapter(tmp_path / "by-id")
    yield plugged
    plugged.unplug()


@pytest.fixture
def queue(monkeypatch):
    """What a hung adapter has not sent. A pseudo-terminal never says that it holds any."""
    unsent = bytearray(b"on")
    monkeypatch.setattr(serial.Serial, "out_waiting", property(lambda _: len(unsent)))
    monkeypatch.setattr(serial.Serial, "reset_output_buffer", lambda _: unsent.clear())
    monkeypatch.setattr(lines, "_SERIAL_SECONDS", 0.02)
    return unsent


def test_a_transmitter_that_was_replugged_while_idle_is_keyed_at_the_first_try(adapter):
    with closing(Transmitter(adapter.port, 9600, COMMANDS)) as transmitter:
        transmitter.show(cues.OFF)
        adapter.unplug()
        adapter.plug()
        transmitter.show(cues.ON)
        assert adapter.heard() == b"on"


@pytest.mark.parametrize("kind", SWITCHES)
def test_a_command_that_does_not_leave_is_refused_and_cannot_leave_later(adapter, queue, kind):
    with pytest.raises(Refusal):
        SWITCHES[kind][0](adapter.port).show(cues.ON)
    assert not queue


def test_a_hung_modem_is_emptied_since_linux_would_wait_half_a_minute_to_close_it(adapter, queue):
    Modem(adapter.port, 9600).close()
    assert not queue


@pytest.mark.parametrize("kind", SWITCHES)
def test_a_switch_works_in_a_process_with_over_a_thousand_files_open(adapter, kind):
    make, command = SWITCHES[kind]
    with ExitStack() as stack:
        limits = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1024):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        make(adapter.port).show(cues.ON)
    assert adapter.heard() == command


def test_a_port_that_goes_as_it_is_set_up_raises_what_every_broken_line_does(adapter, monkeypatch):
    def gone(*_):
        raise termios.error(errno.ENODEV, "No such device")

    monkeypatch.setattr(termios, "tcsetattr", gone)
    with pytest.raises(OSError, match="No such device"):
        lines.Serial(adapter.port, 9600)
    with pytest.raises(Refusal) as caught:
        relays.Relay(adapter.port, 1, 9600).check()
    assert caught.value.phrase.key == "equipment.port_missing"


def test_a_transmitter_leaves_the_other_channels_of_its_board_to_the_relays(adapter):
    with closing(Transmitter(adapter.port, 9600, COMMANDS)) as transmitter:
        transmitter.show(cues.ON)
        assert adapter.heard() == b"on"
        relays.Relay(adapter.port, 2, 9600).show(cues.ON)
        assert adapter.heard() == relays.command(2, True)
