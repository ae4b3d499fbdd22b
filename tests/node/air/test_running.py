"""Tuners, a radio and an output, in their threads and on real sockets and pipes."""

import os
import socket
import sqlite3
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from kit import node as api
from kit.broadcast import ews_audio, ts
from kit.node import keeping, settings
from kit.node.air import health, playout, radio, sending, services, signals, sources, tuning
from kit.node.settings import Broadcast, Radio, Tuner
from tests.command import eventually
from tests.node.air.station import (
    EVERYWHERE,
    KANTO,
    KOCHI,
    LIFTED,
    TOKYO,
    WARNING,
    Television,
    air,
    carrying,
    fill_disk,
    free_udp_port,
    logged,
)
from tests.town import START, send, states, telegram, titles


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(keeping, "RETRY_SECONDS", 0.01)
    monkeypatch.setattr(sources, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(tuning, "_SCAN_PAUSE_SECONDS", 0.001)


class Mirakurun(ThreadingHTTPServer):
    """`answer` gives a channel's bytes, or a status. A stream then stays open, and silent."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Tuner)
        self.asked, self.answer, self.is_whole = [], lambda channel: 503, False
        self.url = f"http://127.0.0.1:{self.server_port}/api/channels/GR/{{channel}}/stream"

    def at(self, channel):
        return self.url.format(channel=channel)


class _Tuner(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(channel := self.path.split("/")[4])
        answer = self.server.answer(channel)
        with suppress(ConnectionError):
            if isinstance(answer, int):
                self.send_error(answer)
                return
            self.send_response(200)
            if self.server.is_whole:
                self.send_header("Content-Length", len(answer))
            self.end_headers()
            self.wfile.write(answer)
            self.rfile.read()

    def log_message(self, *_):
        pass


@pytest.fixture
def mirakurun():
    with Mirakurun() as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@contextmanager
def running(node, **wanted):
    said = []
    with services.running(node, settings.Settings(**wanted), said.append):
        yield said


def state(node):
    return [it.state for it in health.read(node)]


def notice(hq, title="給水"):
    send(hq, title=title, text="本文")
    return air(hq)


def test_hq_carries_a_new_warning_over_udp_and_both_ends_say_that_all_is_well(town, hq, shelter):
    address = f"udp://127.0.0.1:{free_udp_port()}"
    with (
        running(shelter, tuners=[Tuner(address)]),
        running(hq, broadcast=Broadcast(address, 1_000_000)),
    ):
        eventually(lambda: state(shelter) == state(hq) == ["well"])
        town.issue(telegram({"320": WARNING}))
        eventually(lambda: titles(shelter))
    assert api.read_status(shelter).reception


def test_a_tuner_that_is_busy_or_stalls_is_opened_again_for_ever(
    hq, shelter, mirakurun, monkeypatch
):
    monkeypatch.setattr(sources, "_STALLED_SECONDS", 0.05)
    with running(shelter, tuners=[Tuner(mirakurun.at(27))]) as said:
        eventually(lambda: len(mirakurun.asked) > 5 and state(shelter) == ["closed"])
        assert len(said) == 1
        mirakurun.answer = lambda channel: b""
        eventually(lambda: state(shelter) == ["no_signal"])
        stream = notice(hq)
        mirakurun.answer = lambda channel: stream
        eventually(lambda: titles(shelter))


def test_two_tuners_work_at_once_though_one_is_missing_and_the_other_keeps_dying(town, hq, shelter):
    late, dying = town.path(".ts"), town.path(".ts")
    dying.write_bytes(notice(hq, "一"))
    with running(shelter, tuners=[Tuner(str(late)), Tuner(f"exec:cat {dying}")]):
        eventually(lambda: titles(shelter) == ["一"] and state(shelter)[0] == "closed")
        dying.write_bytes(notice(hq, "二"))
        eventually(lambda: len(titles(shelter)) == 2)
        late.write_bytes(notice(hq, "三"))
        eventually(lambda: len(titles(shelter)) == 3)


def test_a_trouble_is_told_again_when_it_returns_and_logged_once(town, shelter):
    said = []
    troubles = keeping.Troubles(shelter, said.append)
    for seconds in (0, 50, 50, 3600):
        town.advance(seconds=seconds)
        troubles.meet(api.Refusal("air.ended").about("tuner"))
    assert len(said) == 2
    assert sum("stream ended" in it for it in logged(shelter)) == 1


def test_a_thread_that_cannot_open_the_home_at_first_tries_again(town, hq, shelter):
    file, keys = town.path(".ts"), shelter.home / "keys"
    file.write_bytes(notice(hq))
    aside = keys.rename(town.path())
    with running(shelter, tuners=[Tuner(str(file))]) as said:
        eventually(lambda: said)
        aside.rename(keys)
        eventually(lambda: titles(shelter))


def test_a_file_served_whole_is_read_once_and_is_no_reception(hq, shelter, mirakurun):
    stream = notice(hq) + carrying(warnings=[(2, TOKYO)])
    mirakurun.answer, mirakurun.is_whole = lambda channel: stream, True
    shelter.read_clock.restart()
    follower = tuning.Follower(
        shelter, Tuner(mirakurun.at(27)), shelter.home, threading.Event(), id
    )
    assert follower.run(is_kept=False).messages == 1
    status = api.read_status(shelter)
    assert (status.clock_trusted, status.reception, status.ews) == (False, None, None)


def scan(town, node, mirakurun, until, is_patient):
    """Time passes while it watches a channel, but not one where it `is_patient` to hear HQ."""

    def progress(done, total):
        if until():
            stop.set()
        elif done and not is_patient(mirakurun.asked[-1]):
            town.advance(seconds=4)

    stop, mirakurun.asked = threading.Event(), []
    deadline = threading.Timer(60, stop.set)  # only for a test that has failed
    deadline.start()
    tuner = Tuner(mirakurun.url, ("13-16",))
    tuning.Follower(node, tuner, node.home, stop, id, progress).run(is_kept=True)
    deadline.cancel()
    return mirakurun.asked


def test_a_scan_finds_our_channel_remembers_it_and_goes_on_when_the_heartbeat_stops(
    town, other_town, hq, shelter, mirakurun
):
    def found():
        return [it.channel for it in health.read(shelter)]

    channels = {"13": notice(other_town.hq), "14": 404, "15": air(hq), "16": carrying()}
    mirakurun.answer = channels.get
    asked = scan(town, shelter, mirakurun, found, lambda it: it == "15")
    assert (asked, found()) == (["13", "14", "15"], ["15"])

    channels["15"], channels["16"] = carrying(), air(hq)
    asked = scan(town, shelter, mirakurun, lambda: found() == ["16"], lambda it: it == "16")
    assert asked == ["15", "13", "15", "14", "15", "16"]
    assert titles(shelter) == []


def test_our_channel_is_left_only_when_its_heartbeat_is_overdue(town, hq, shelter, mirakurun):
    def has_left():
        return "14" in mirakurun.asked

    def is_patient(channel):
        return not shelter.recall("air", dict)

    stream = air(hq)
    mirakurun.answer = lambda channel: stream
    scan(town, shelter, mirakurun, has_left, is_patient)
    left = shelter.now().wall
    assert (left - START).seconds >= 60
    # After a restart, the heartbeat that it knows may be on air for a whole interval more.
    scan(town, shelter, mirakurun, has_left, is_patient)
    assert (shelter.now().wall - left).seconds > 15


def test_an_output_that_fails_is_opened_again(town, hq, shelter):
    out = town.path() / "on-air.ts"
    notice(hq)
    with running(hq, broadcast=Broadcast(str(out), 1_000_000)) as said:
        eventually(lambda: state(hq) == ["closed"])
        out.parent.mkdir()
        eventually(lambda: state(hq) == ["well"])
        eventually(lambda: Television(shelter).watch(out.read_bytes()) and titles(shelter))
    assert [it.key for it in said] == ["air.off_air"]


def test_a_modulator_that_comes_late_gets_nothing_that_was_lifted_meanwhile(
    town, hq, shelter, monkeypatch
):
    def open_late(*arguments):
        town.advance(hours=1)
        town.issue(telegram({"320": LIFTED}, hq.now().wall))
        return open_sink(*arguments)

    town.issue(telegram({"320": WARNING}))
    out, open_sink = town.path(".ts"), sending.streams.open_sink
    monkeypatch.setattr(sending.streams, "open_sink", open_late)
    sending.send(hq, Broadcast(str(out)), None, hq.home, threading.Event(), id)
    Television(shelter).watch(out.read_bytes())
    assert (states(shelter), api.read_status(shelter).ews) == (["lifted"], None)


def test_an_hq_whose_disk_is_full_still_sends_its_warnings(town, hq, shelter):
    town.issue(telegram({"320": WARNING}))
    out, said = town.path(".ts"), []
    fill_disk(hq)
    health.begin(hq, [("output", str(out))])
    sending.send(hq, Broadcast(str(out)), None, hq.home, threading.Event(), said.append)
    Television(shelter).watch(out.read_bytes())
    assert (titles(shelter), len(said)) == (["表題"], 1)


def test_a_live_host_with_no_room_is_passed_on_but_not_called_on_air(town, hq):
    full = b"".join(it for it in _packets(carrying(b"video" * 999)) if it != ts.NULL)
    host, out = town.path(), town.path(".ts")
    os.mkfifo(host)
    with running(hq, broadcast=Broadcast(str(out), into=str(host))), host.open("wb", 0) as pipe:
        for turns in range(1, 6):
            pipe.write(full)
            size = len(full) * turns
            eventually(lambda size=size: out.exists() and out.stat().st_size >= size)
            threading.Event().wait(playout._STEP_SECONDS)
        assert state(hq) == ["starting"]


def _packets(stream):
    return [stream[at : at + ts.PACKET_BYTES] for at in range(0, len(stream), ts.PACKET_BYTES)]


@contextmanager
def listening(town, node):
    """Yields what plays a signal into the radio, and what was said."""
    os.mkfifo(wire := town.path())
    with running(node, radio=Radio(f"exec:cat {wire}")) as said, wire.open("wb", 0) as input_:

        def play(type_, area):
            input_.write(ews_audio.encode(type_, area, START, 8000).tobytes() + bytes(16_000))

        yield play, said


def test_the_radio_wakes_for_our_areas_alone_and_the_end_signal_clears_it(town, shelter):
    with listening(town, shelter) as (play, said):
        for area in (TOKYO, KANTO, EVERYWHERE):
            play(1, KOCHI)
            play(2, area)
            eventually(lambda: api.read_status(shelter).ews)
            play(None, area)
            eventually(lambda: not api.read_status(shelter).ews)
        assert state(shelter) == ["well"]
    assert [it.values["type"] for it in said if it.key == "air.ews_heard"] == [2, 2, 2]


def test_a_sound_that_comes_while_the_home_is_busy_is_not_lost(town, shelter, monkeypatch):
    def hear_later(*arguments):
        monkeypatch.setattr(signals, "hear", hear)
        raise sqlite3.OperationalError("database is locked")

    hear = signals.hear
    monkeypatch.setattr(signals, "hear", hear_later)
    with listening(town, shelter) as (play, said):
        play(2, TOKYO)
        eventually(lambda: api.read_status(shelter).ews)
        eventually(lambda: said)
        assert [it.key for it in said] == ["air.ews_heard"]


def test_a_recorded_sound_never_wakes_the_screen(town, shelter):
    file = town.path(".raw")
    file.write_bytes(ews_audio.encode(2, TOKYO, START, 8000).tobytes())
    with running(shelter, radio=Radio(str(file))) as said:
        eventually(lambda: said)
    assert "This is a recording" in said[0].say("en")
    assert api.read_status(shelter).ews is None


def test_a_radio_that_is_switched_off_is_noticed(town, shelter):
    port = free_udp_port()

    def is_noticed():
        sender.sendto(bytes(1000), ("127.0.0.1", port))
        town.advance(seconds=15)
        return state(shelter) == ["no_signal"]

    with (
        running(shelter, radio=Radio(f"udp://127.0.0.1:{port}")),
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        eventually(is_noticed)


def test_a_sound_card_is_read_by_arecord_whatever_its_name():
    address = radio.address_of(Radio("alsa:plughw:CARD=My Radio", 48_000))
    assert address.startswith("exec:arecord ")
    assert address.endswith("-r 48000 -D 'plughw:CARD=My Radio'")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('[[tuners]]\nsource = "ftp://tuner"', "ftp://tuner"),
        ('[[tuners]]\nsource = "udp:1234"', "udp:1234"),
        ('[[tuners]]\nsource = "a.ts"\nchannels = [27]', "channels"),
        ('[[tuners]]\nsource = "{channel}.ts"\nchannels = ["52-13"]', "52-13"),
        ('[[tuners]]\nsource = "exec:tune {channel}"\nchannels = ["1; reboot"]', "1; reboot"),
        ("[radio]\nrate = 1", "rate"),
        ('[radio]\nsource = "pulse://x"', "pulse://x"),
        ("[broadcast]\nrate = 1", "rate"),
        ('[broadcast]\nout = "http://127.0.0.1/"', "http://127.0.0.1/"),
        ('[broadcast]\nout = "tasuki.db"', "tasuki.db"),
        ('[broadcast]\nout = "-"', "standard output"),
    ],
)
def test_bad_settings_are_refused_by_name_and_leave_nothing_in_the_status(hq, text, named):
    (hq.home / "tasuki.toml").write_text(text)
    with pytest.raises(api.Refusal, match=named), services.running(hq, settings.load(hq.home), id):
        pass
    assert health.read(hq) == []
