"""Announcements, measured as sound. A voice here hums, at a pitch that tells what it said."""

from contextlib import closing

import numpy as np
import pytest
import soundfile

from kit import node as api
from kit.alerts.message import Recipient
from kit.devices import sound_files
from kit.devices.voices import VoiceError, hosting
from kit.node.messaging import attachments
from kit.node.places import noticeboard
from kit.node.settings.sound import Output
from kit.node.settings.voices import Voices
from kit.node.sound import announcing, studio, town_readings, voicing
from kit.outputs.readings import Readings
from kit.outputs.sounds import RATE
from tests import needs
from tests.command import Home
from tests.town import Clock, cancel, send, telegram, update
from tests.web.scenes import post

WORDS, DRILL, RECORDED, SIREN = 200, 300, 400, 780


def hum(hertz, rate=16_000):
    return np.sin(np.arange(rate // 2, dtype=np.float32) * 2 * np.pi * hertz / rate) / 20, rate


class Hummer:
    name, is_broken, is_loaded = "hummer", False, False

    def __init__(self):
        self.said = []

    def speaks(self, language):
        return True

    def is_installed(self):
        return True

    def say(self, text, language):
        if self.is_broken:
            raise VoiceError
        self.is_loaded = True
        self.said.append(text)
        return hum(DRILL if text == "これは訓練です。" else WORDS)

    def unload(self):
        self.is_loaded = False


@pytest.fixture
def voice(monkeypatch):
    hummer = Hummer()
    monkeypatch.setattr(studio, "voices_of", lambda _: [hummer])
    return hummer


def play(node, alert=None, volume=70, **asked):
    alert, output = alert or api.list_alerts(node)[0], Output(languages=("ja",), volume=volume)
    with closing(announcing.Announcer(node, Voices())) as announcer:
        chunks = list(announcer.of_alert(alert, output, Recipient("loudSpealer", **asked)))
    assert max(map(len, chunks)) <= RATE // 10
    return np.concatenate(chunks) / 2**15


def bursts(wave):
    """The start, the length and the pitch of each stretch of sound."""
    loud = np.flatnonzero(np.abs(wave) > 0.002)
    for run in np.split(loud, np.flatnonzero(np.diff(loud) > RATE // 50) + 1):
        pitch = np.abs(np.fft.rfft(wave[(run[0] + run[-1]) // 2 :][:4800], 4800)).argmax() * 10
        yield run[0] / RATE, (run[-1] - run[0]) / RATE, pitch


def pitches(wave):
    return [pitch for _, _, pitch in bursts(wave)]


@pytest.mark.parametrize(("code", "on", "off", "times"), [("52", 3, 2, 3), ("51", 5, 6, 2)])
def test_a_tsunami_has_its_siren_a_pause_and_clean_words(town, voice, code, on, off, times):
    town.issue(telegram({"320": code}))
    wave = play(town.hq, volume=0, reproduction_volume=5)
    heard = list(bursts(wave))
    for index, (start, length, pitch) in enumerate(heard[:times]):
        assert (start, length, pitch) == pytest.approx(
            (0.15 + index * (on + off), on, SIREN), abs=0.05
        )
    assert heard[times][0] - sum(heard[times - 1][:2]) > 0.9
    assert {pitch for _, _, pitch in heard[times:]} == {WORDS}
    assert 0.55 < np.abs(wave).max() < 0.9
    assert np.abs(np.diff(wave)).max() < 0.15
    assert not wave[: RATE // 10].any() and not wave[-RATE // 2 :].any()


def test_a_drill_says_so_before_its_siren_and_last_of_all(town, voice):
    town.issue(telegram({"320": "52"}, status="訓練"))
    heard = pitches(play(town.hq))
    assert heard[1:3] == [DRILL, SIREN] and heard[-1] == DRILL


def test_with_no_voice_a_warning_has_its_siren_and_a_drill_only_the_chime(town, voice):
    voice.is_broken = True
    town.issue(telegram({"320": "52"}, status="訓練"))
    assert [length < 2 for _, length, _ in bursts(play(town.hq))] == [True]
    town.issue(telegram({"320": "52"}, event="2"))
    assert pitches(play(town.hq)) == [SIREN] * 3


def test_a_cancellation_has_no_siren(hq, voice):
    cancelled = cancel(hq, send(hq, "missile").message.document_id, "誤り")
    assert max(length for _, length, _ in bursts(play(hq, cancelled))) < 2


def test_count_volume_speed_time_and_presets_are_obeyed(hq, voice):
    send(hq, title="給水", text="水を配ります。")
    once = play(hq, reproduction_count=1, reproduction_volume=100)
    assert pitches(play(hq, reproduction_count=3)) == pitches(once) * 3
    assert play(hq, reproduction_volume=25).max() == pytest.approx(once.max() / 4, rel=0.01)
    slow = list(bursts(play(hq, reproduction_speed=0.5)))[-1]
    assert slow[1:] == pytest.approx((1, WORDS), abs=0.06)
    timed = play(hq, reproduction_count=999, reproduction_time=20)
    assert sum(length for _, length, _ in bursts(timed)) < 20 < len(timed) / RATE + 3
    assert all(length > 0.45 for _, length, pitch in bursts(timed) if pitch == WORDS)
    assert pitches(play(hq, reproduction_media=("5",), reproduction_class=("audio",))) == [780]


def test_a_recording_replaces_the_voice_unless_it_is_damaged(town, voice):
    good, bad = town.path(".wav"), town.path(".wav")
    soundfile.write(good, *hum(RECORDED))
    bad.write_bytes(good.read_bytes()[:20])
    recorded = send(town.hq, title="a", text="b", attachments=[(good, "ja")], speak=True)
    [attachment] = recorded.message.attachments
    assert b"OpusHead" in attachments.read(town.hq, attachment)
    assert pitches(play(town.hq, recorded))[1:] == [RECORDED] * 2
    damaged = send(town.hq, title="c", text="d", attachments=[(bad, "ja")])
    assert set(pitches(play(town.hq, damaged))[1:]) == {WORDS}
    stored = play(town.hq, damaged, reproduction_media=(attachment.media_id,))
    assert pitches(stored)[1:] == [RECORDED]


def test_readings_reach_a_shelter_and_an_idle_voice_is_unloaded(town, shelter, districts, voice):
    town_readings.add(town.hq, "樫立", "かしたて")
    send(town.hq, "evacuate", hazard="flood", districts=["三根"], text="樫立へ")
    town.carry(town.hq, shelter)
    with closing(announcing.Announcer(shelter, Voices())) as announcer:
        play(shelter)
        assert voice.is_loaded and {"対象、ミツネ", "カシタテへ"} <= set(voice.said)
        for _ in range(1000):
            announcer.rest()
            town.advance(minutes=1)
        assert not voice.is_loaded


@pytest.mark.parametrize(
    ("language", "text", "said"),
    [
        ("ja", "時間：18:00-19:05", "時間、18時から19時5分まで"),
        ("ja", "<b>津波</b>は3m https://a.jp/x", "津波、は3メートル"),
        ("ja-x-easy", "高（たか）い ところ", "高いところ"),
        ("en", "-w [[x]] Mitsune (三根) 03/01 15:20", "w, x, Mitsune March 1, 3 20 PM"),
    ],
)
def test_text_is_made_fit_for_the_ear(language, text, said):
    assert [it.text for it in Readings({"津": "つ"}).lines(text, language)] == [said]


def test_speech_follows_the_text_and_a_shelter_with_no_voice_plays_it(town, shelter):
    if announcing.missing(Voices(), ["ja"]):
        needs.missing("the extra `voice`")
    sent = send(town.hq, title="給水", text="水を配ります。")
    (town.hq.home / "tasuki.toml").write_text('[speaker]\nlanguages = ["ja"]')
    voiced = voicing.follow_with_speech(town.hq, sent).alert.message
    assert (voiced.revision, voiced.wordings) == (2, sent.message.wordings)
    town.carry(town.hq, shelter)
    (shelter.home / "tasuki.toml").write_text("[voices]\nengines = []")
    written = voicing.write_speech(shelter, voiced.document_id, out := town.path(".wav"))
    wave, _ = sound_files.decode(out.read_bytes())
    assert written.seconds > 7 and written.cautions and 0.3 < np.abs(wave).max() < 0.9


def test_a_missile_has_a_siren_of_fourteen_seconds_and_a_brief_one_has_none(hq, voice):
    alert = send(hq, "missile")
    (_, length, _), *words = bursts(play(hq))
    assert length == pytest.approx(14, abs=0.05) and words
    with closing(announcing.Announcer(hq, Voices())) as announcer:
        brief = np.concatenate(list(announcer.of_alert(alert, Output(), None, is_brief=True)))
    assert max(length for _, length, _ in bursts(brief / 2**15)) < 2


def test_a_cancelled_early_warning_is_called_a_false_alarm(make_town, voice):
    files = [needs.corpus(f"alerts/jma/sample/37_01_0{it}_240613_VXSE43.xml") for it in (1, 3)]
    clock = Clock(api.read_messages(files[1])[0].sent)
    hq = make_town(name="宇和島市", area="382035", regions=(), make_clock=lambda *_: clock).hq
    for file in files:
        api.import_alerts(hq, file)
    play(hq, api.list_alerts(hq, everything=True)[0])
    assert any("誤報" in it for it in voice.said)


def test_a_test_broadcast_says_so_and_a_town_s_file_replaces_a_preset(town, voice):
    soundfile.write(file := town.path(".wav"), *hum(RECORDED))
    asked = Recipient("loudSpealer", reproduction_class=("alive",), reproduction_media=("3",))
    with closing(announcing.Announcer(town.hq, Voices(presets={"3": str(file)}))) as announcer:
        chunks = announcer.of_alert(send(town.hq, "meals"), Output(languages=("ja",)), asked)
        assert RECORDED in pitches(np.concatenate(list(chunks)) / 2**15)
    assert any("試験" in it for it in voice.said)


def test_a_recording_that_comes_during_the_siren_is_the_one_that_is_played(town, voice):
    alert = send(town.hq, "missile")
    soundfile.write(file := town.path(".wav"), *hum(RECORDED))
    with closing(announcing.Announcer(town.hq, Voices())) as announcer:
        chunks = announcer.of_alert(alert, Output(languages=("ja",)), None)
        first = next(chunks)
        update(town.hq, alert.message.document_id, attachments=[(file, "ja")])
        assert set(pitches(np.concatenate([first, *chunks]) / 2**15)[1:]) == {RECORDED}


@pytest.mark.parametrize("language", ["ja", "en", "zh-Hans", "zh-Hant", "ko", "vi"])
def test_espeak_reads_a_shelter_s_notice_in_each_language(shelter, language):
    needs.program("espeak-ng", "espeak-ng")
    post(shelter, "baths")
    with closing(announcing.Announcer(shelter, Voices(engines=("espeak-ng",)))) as announcer:
        chunks = announcer.of_post(
            noticeboard.list_posts(shelter)[0], Output(languages=(language,))
        )
        _chime, *words = bursts(np.concatenate(list(chunks)) / 2**15)
    assert sum(length for _, length, _ in words) > 1.5


def test_a_reading_goes_over_the_air_and_can_be_taken_back(town, hq, shelter):
    at_hq, there, air = Home(hq.home), Home(shelter.home), town.path(".ts")
    for change, listed in ((("add", "樫立", "かしたて"), ["カシタテ"]), (("remove", "樫立"), [])):
        at_hq("reading", *change)
        at_hq("broadcast", "mux", "--out", air)
        there("broadcast", "receive", air)
        assert [it["kana"] for it in there.json("reading", "list")] == listed


@pytest.mark.parametrize("body", ["raise SystemExit(1)", "import time; time.sleep(99)"])
def test_a_voice_that_crashes_or_hangs_is_given_up(tmp_path, monkeypatch, body):
    (tmp_path / "bad_voice.py").write_text(body)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("kit.devices.voices.PATIENCE_SECONDS", 0.3)
    hosted = hosting.Hosted("bad_voice")
    with pytest.raises(VoiceError):
        hosted.say("あ", "ja")
    assert hosted._child is None


def test_no_descriptor_takes_an_emergency_s_siren_or_its_words(hq, voice):
    send(hq, "missile")
    wave = play(hq, reproduction_media=("1",), reproduction_time=10, reproduction_speed=10)
    (_, siren, _), *_, (_, last, pitch) = bursts(wave)
    assert (siren, last, pitch) == pytest.approx((14, 0.25, WORDS), abs=0.06)


def test_a_drill_s_recording_is_not_played_where_nothing_can_say_that_it_is_one(town, voice):
    voice.is_broken = True
    soundfile.write(file := town.path(".wav"), *hum(RECORDED))
    send(town.hq, "missile", exercise=True, attachments=[(file, "ja")])
    assert RECORDED not in pitches(play(town.hq))
