"""The speaker and the FM relay, run in this thread against a card that keeps its own time."""

import errno
import os
import pty
import select
import sqlite3
import threading

import numpy as np
import pytest
import serial

from kit import node as api
from kit.devices import cues, sound_card
from kit.devices.transmitter import Transmitter
from kit.node import settings
from kit.node.exchange import activity
from kit.node.settings.sound import Fm, Speaker
from kit.node.settings.voices import Voices
from kit.node.sound import announcing, faults, fm, history, playing, speaker
from kit.outputs.sounds import RATE
from kit.words import Refusal
from tests.command import Home, Running, eventually
from tests.node.air.station import empty_disk
from tests.node.messaging.test_unkept import by_broadcast
from tests.town import lift, send, telegram
from tests.web.scenes import post

ORDER = {"hazard": "flood", "districts": ["全域"]}
EVACUATE, MEALS, TSUNAMI = "警戒レベル4 避難指示", "食事の配布", "大津波警報"


class Stage(threading.Event):
    """The card, and the stop that the player waits on. Each step happens at its own second."""

    def __init__(self, town, node):
        super().__init__()
        self.town, self.node = town, node
        self.seconds, self.steps, self.sound, self.begun, self.told = 0.0, {}, [], [], []
        self.is_broken, self.on_sound = False, lambda samples: None

    def wait(self, timeout=None):
        self._pass(timeout)
        return self.is_set()

    def play(self, data):
        if self.is_broken:
            raise OSError(errno.ENODEV, "No such device")
        self.sound.append(samples := np.frombuffer(data, "<i2"))
        self.on_sound(samples)
        self._pass(len(samples) / RATE)

    def drain(self):
        pass

    close = drain

    def run(self, player, seconds, steps=(), **tables):
        self.clear()
        self.seconds, self.steps = 0.0, {**dict(steps), seconds: self.set}
        wanted = settings.Settings(voices=Voices(engines=()), **tables)
        with (
            activity.published(self.node.home),
            api.open_home(self.node.home, read_clock=self.node.read_clock) as own,
        ):
            player(own, wanted, self, self.told.append).run()

    def _pass(self, seconds):
        self.seconds += seconds
        self.town.advance(seconds=seconds)
        for at in [it for it in self.steps if it <= self.seconds]:
            self.steps.pop(at)()


@pytest.fixture
def stage(town, hq, monkeypatch):
    made = Stage(town, hq)
    monkeypatch.setattr(playing, "SoundCard", lambda *_: made)
    of_alert, of_post = announcing.Announcer.of_alert, announcing.Announcer.of_post

    def alert(self, it, *rest, **manner):
        made.begun.append((it.wording("ja").title, {name for name, on in manner.items() if on}))
        return of_alert(self, it, *rest, **manner)

    def posted(self, it, output):
        made.begun.append((it.wordings[0].title, set()))
        return of_post(self, it, output)

    monkeypatch.setattr(announcing.Announcer, "of_alert", alert)
    monkeypatch.setattr(announcing.Announcer, "of_post", posted)
    return made


def speak(stage, seconds, steps=()):
    stage.run(speaker.Speaker, seconds, steps, speaker=Speaker("alsa:", ("ja",)))


def titles(stage):
    return [title for title, _ in stage.begun]


def outcomes(node):
    return [(it.titles["ja"], it.outcome) for it in history.list_plays(node)]


def warn(town):
    town.issue(telegram({"320": "52"}, town.hq.now().wall))


def test_a_graver_message_cuts_in_with_no_pop_and_the_lesser_follows(town, hq, stage):
    send(hq, "meals")
    speak(stage, 200, {0.5: lambda: warn(town)})
    assert titles(stage) == [MEALS, TSUNAMI, MEALS]
    assert outcomes(hq) == [(MEALS, "played"), (TSUNAMI, "played")]
    cut = next(
        at for at, it in enumerate(stage.sound) if at and it[:9].any() and not it[-99:].any()
    )
    fade = stage.sound[cut].astype(int)
    assert abs(fade[:100]).max() > 10 * abs(fade[RATE // 50 - 40 :]).max()
    speak(stage, 20)
    assert len(stage.begun) == 3


def test_what_a_stop_or_a_power_cut_broke_off_is_played_again_with_its_time(town, hq, stage):
    warn(town)
    speak(stage, 2)
    town.advance(hours=5)
    speak(stage, 200)
    assert stage.begun == [(TSUNAMI, set()), (TSUNAMI, {"is_late"})]


def test_a_warning_that_the_disk_refused_is_heard_once(town, hq, shelter, stage):
    stage.node = shelter
    warn(town)
    by_broadcast(town, shelter)
    speak(stage, 200)
    assert (titles(stage), api.list_alerts(shelter)) == ([TSUNAMI], [])
    empty_disk(shelter)
    town.carry(hq, shelter)
    speak(stage, 20)
    assert titles(stage) == [TSUNAMI]


def test_a_lift_ends_its_warning_in_mid_siren(town, hq, stage):
    warn(town)
    speak(stage, 60, {2: lambda: town.issue(telegram({"320": "60"}, hq.now().wall))})
    assert [outcome for _, outcome in outcomes(hq)] == ["played", "ended"]
    assert sum(map(len, stage.sound)) < 15 * RATE


def test_staff_silence_it_and_hear_it_again_with_no_siren(town, hq, stage):
    (hq.home / settings.FILE).write_text('[speaker]\noutput = "alsa:"')
    warn(town)
    steps = {2: lambda: history.silence(hq), 9: lambda: history.replay(hq, history.find(hq, 1))}
    speak(stage, 60, steps)
    assert outcomes(hq) == [(TSUNAMI, "silenced")]
    assert stage.begun[1:] == [(TSUNAMI, {"is_late", "is_brief"})]
    with pytest.raises(Refusal, match="tasuki run"):
        history.replay(hq, history.find(hq, None))


def test_a_replay_of_what_was_lifted_is_followed_by_its_lift(hq, stage):
    (hq.home / settings.FILE).write_text('[speaker]\noutput = "alsa:"')
    document = send(hq, "evacuate", **ORDER).message.document_id
    steps = {40: lambda: lift(hq, document), 60: lambda: history.replay(hq, history.find(hq, 1))}
    speak(stage, 99, steps)
    assert ["解除" in it for it in titles(stage)] == [False, True, False, True]


def test_only_the_last_hundred_are_kept(hq, stage, monkeypatch):
    monkeypatch.setattr(history, "MOST_PLAYS", 2)
    for it in "abc":
        send(hq, title=it, text=it)
    speak(stage, 60)
    assert [it.number for it in history.list_plays(hq)] == [3, 2]


def test_a_warning_waits_for_a_card_that_has_failed(town, hq, stage):
    faults.begin(hq, ["speaker"])
    stage.is_broken, seen = True, []
    warn(town)
    steps = {
        5: lambda: seen.extend(it.state for it in faults.read(hq)),
        9: lambda: setattr(stage, "is_broken", False),
        150: lambda: seen.extend(it.state for it in faults.read(hq)),
    }
    speak(stage, 151, steps)
    assert (seen, outcomes(hq)) == (["faulty", "well"], [(TSUNAMI, "played")])
    assert [it.state for it in faults.read(hq)] == ["stopped"]


def test_a_locked_database_neither_stops_the_sound_nor_repeats_it(town, hq, stage):
    send(hq, "meals")
    other = sqlite3.connect(hq.home / "tasuki.db", isolation_level=None)
    speak(stage, 40, {0.01: lambda: other.execute("BEGIN IMMEDIATE"), 20: other.close})
    assert (titles(stage), outcomes(hq)) == ([MEALS], [(MEALS, "played")])


def test_a_message_that_cannot_be_voiced_does_not_block_the_next(town, hq, stage, monkeypatch):
    plan = announcing.Announcer._plan

    def broken(self, alert, *rest, **manner):
        return 1 / 0 if alert.message.kind == "tsunami" else plan(self, alert, *rest, **manner)

    monkeypatch.setattr(announcing.Announcer, "_plan", broken)
    warn(town)
    send(hq, "meals")
    speak(stage, 30)
    assert titles(stage) == [TSUNAMI, MEALS]
    assert any("ZeroDivisionError" in it.say("en") for it in stage.told)


@pytest.fixture
def wire():
    ours, theirs = pty.openpty()

    def read():
        data = b""
        # Linux hands over the last write only when it is asked with nothing else waiting.
        while select.select([ours], [], [], 0)[0]:
            data += os.read(ours, 999)
        return data.hex(" ")

    yield os.ttyname(theirs), read
    os.close(ours)
    os.close(theirs)


ON, OFF = "a0 02 01 a3", "a0 02 00 a2"


def relay(stage, seconds, steps=(), **keys):
    stage.run(fm.Relay, seconds, steps, fm=Fm("alsa:", **keys))


def test_fm_is_keyed_settles_speaks_and_is_unkeyed(hq, stage, wire):
    port, read = wire
    send(hq, "meals")
    before = []
    stage.on_sound = lambda it: before or (it.any() and before.extend((read(), stage.seconds)))
    relay(stage, 25, port=port, key="relay", channel=2, settle_seconds=2)
    assert before[0] == f"{OFF} {ON}" and before[1] >= 2
    assert read() == OFF


def test_fm_is_unkeyed_when_its_sound_card_fails(hq, stage, wire):
    port, read = wire
    send(hq, "meals")
    steps = {1.2: lambda: setattr(stage, "is_broken", True)}
    relay(stage, 2, steps, port=port, key="bytes", on="54 31", off="5430")
    assert read() == "54 30 54 31 54 30"
    assert "nothing goes out" in stage.told[0].say("en")


def test_fm_goes_round_with_the_shelters_notices_and_drops_what_has_ended(town, hq, shelter, stage):
    stage.node = shelter
    post(shelter, "baths")
    document = send(hq, "evacuate", **ORDER).message.document_id
    town.carry(hq, shelter)
    relay(stage, 60)
    assert titles(stage)[:4] == [EVACUATE, "入浴"] * 2
    assert ["is_brief" in manner for _, manner in stage.begun[:3:2]] == [False, True]
    stage.begun.clear()
    lift(hq, document)
    town.carry(hq, shelter)
    relay(stage, 60)
    assert EVACUATE not in titles(stage) and "解除" in titles(stage)[0]


@pytest.mark.parametrize("at", [0.5, 20], ids=["speaking", "resting"])
def test_a_new_warning_goes_on_fm_at_once(town, hq, stage, at):
    send(hq, "meals")
    relay(stage, at + 0.5, {at: lambda: warn(town)}, rest_seconds=600)
    assert titles(stage) == [MEALS, TSUNAMI]


def test_fm_returns_to_an_emergency_among_many_notices(town, hq, stage, monkeypatch):
    monkeypatch.setattr(fm, "_REMINDER_MS", 1)
    send(hq, "evacuate", **ORDER)
    send(hq, "meals")
    send(hq, "water")
    relay(stage, 90)
    assert titles(stage)[0:5:2] == [EVACUATE] * 3


@pytest.mark.parametrize("line", ["rts", "dtr"])
def test_a_control_line_is_low_as_its_port_opens(wire, monkeypatch, line):
    states = []  # a pseudo-terminal has no such lines
    record = lambda port: states.append(getattr(port, line))  # noqa: E731
    monkeypatch.setattr(serial.Serial, f"_update_{line}_state", record)
    if line == "rts":
        monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: None)
    transmitter = Transmitter(wire[0], 9600, line)
    for cue in (cues.ON, cues.OFF):
        transmitter.show(cue)
    transmitter.close()
    assert states == [False, True, False]


def test_a_card_that_has_hung_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(sound_card, "_PATIENCE_SECONDS", 0.1)
    os.mkfifo(tmp_path / "card")
    reader = os.open(tmp_path / "card", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(OSError, match="cancel"):
        sound_card.SoundCard("card", RATE, tmp_path).play(bytes(10**6))
    os.close(reader)


def test_a_running_node_plays_through_a_program_and_obeys_the_commands(live_town):
    hq, heard = live_town.hq, live_town.path(".raw")
    (hq.home / settings.FILE).write_text(
        f"[speaker]\noutput = \"exec:sh -c 'cat >> {heard}'\"\n[voices]\nengines = []\n"
        '[fm]\noutput = "exec:no-such-player"\nmegahertz = 88.1\n'
    )
    with Running(hq.home) as running:
        warn(live_town)
        eventually(lambda: heard.exists() and any(heard.read_bytes()))
        running.wait_for("no-such-player")
        Home(hq.home)("sound", "silence")
        eventually(lambda: outcomes(hq) == [(TSUNAMI, "silenced")])
        [play] = Home(hq.home).json("sound", "list")
        assert (play["number"], play["titles"]["en"]) == (1, "Major Tsunami Warning")
        assert "Playing again" in Home(hq.home)("sound", "replay", "1").stdout
        assert "no number 7" in Home(hq.home)("sound", "replay", "7", code=1).stderr


@pytest.mark.parametrize("count", [998, 999])
def test_an_order_that_goes_on_and_on_lets_a_notice_be_heard_and_its_lift_ends(hq, stage, count):
    document = send(hq, "evacuate", **ORDER, count=count).message.document_id
    speak(stage, 150, {5: lambda: send(hq, "meals"), 120: lambda: lift(hq, document)})
    assert outcomes(hq)[::2] == [(titles(stage)[-1], "played"), (MEALS, "played")]
    assert titles(stage)[-2] == EVACUATE
