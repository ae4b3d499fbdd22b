import re
import signal
import urllib.request
from pathlib import Path

import pytest

from kit.broadcast.flute import Gatherer
from kit.demo import player, shows
from kit.node.places import tallies
from kit.node.rolls import sealed_rolls
from kit.trust import seals
from kit.web import pages, signage
from kit.words import Refusal
from tests import needs
from tests.command import Terminal, tasuki
from tests.needs import slowly
from tests.town import telegram


def play(alert=None):
    told = []
    with shows.demo(alert, lan=False, tell=told.append, pause=lambda: None) as stage:
        return stage.hq.roster.town, [line.key for line in told]


@pytest.mark.parametrize("arguments", [["demo"], *slowly(["--lang", "ja", "demo", "--headless"])])
def test_with_nobody_watching_it_runs_to_the_end_and_leaves_nothing(tmp_path, arguments):
    env = {"TMPDIR": str(tmp_path), "TASUKI_HOME": str(tmp_path / "home")}
    done = tasuki(*arguments, env=env, cwd=tmp_path)
    assert len(done.stdout.splitlines()) > 20
    assert (done.stderr, list(tmp_path.iterdir())) == ("", [])


@pytest.mark.drill  # it waits between scenes, as for a person
def test_on_a_terminal_it_stays_up_on_loopback_until_it_is_stopped():
    with Terminal("demo") as terminal:
        shown = terminal.read_until("Ctrl")
        urls = set(re.findall(r"http://\S+", shown))
        assert [url.split(":")[1] for url in urls] == ["//127.0.0.1"] * 4
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for url in urls:
            with direct.open(url) as response:
                assert ("食事の配布" if "signage" in url else "避難所Y") in response.read().decode()
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.process.wait(60) == 0
    assert not Path(re.search(r"/\S+/tasuki-demo-\w+", shown)[0]).exists()


@pytest.mark.parametrize(
    ("module", "name", "broken"),
    [
        (sealed_rolls, "take", lambda *_: None),
        (tallies, "count_present", lambda _: 0),
        (Gatherer, "take", lambda *_: []),
        (signage, "_draw", lambda *_: pages.Page("<p>stale</p>", {})),
    ],
    ids=["rolls are dropped", "nobody is counted", "nothing is received", "the page is stuck"],
)
def test_it_fails_when_what_it_would_tell_did_not_happen(monkeypatch, module, name, broken):
    monkeypatch.setattr(module, name, broken)
    if module is Gatherer:
        monkeypatch.setattr(player, "_PATIENCE_SECONDS", 1)
    with pytest.raises(Refusal) as refused:
        play()
    assert refused.value.phrase.key == "demo.did_not_happen"


def test_it_fails_when_the_ferry_could_read_a_name(monkeypatch):
    seal = seals.seal

    def leak(text, sender, readers, label=""):
        return seal(text, sender, readers, label and text.decode())

    monkeypatch.setattr(seals, "seal", leak)
    with pytest.raises(Refusal) as refused:
        play()
    assert refused.value.phrase.values["line"].key == "demo.sealed"


@pytest.mark.parametrize(
    ("file", "region"), [(needs.ADVISORY, "320"), *slowly((needs.MAJOR_WARNING, "210"))]
)
def test_a_real_telegram_puts_the_town_on_its_gravest_coast(file, region):
    town, told = play(needs.corpus(file))
    assert (town.tsunami_regions, told[-1]) == ((region,), "demo.all_true")


@pytest.mark.parametrize(
    ("file", "area"),
    [
        ("jma/sample/15_16_03_241226_VPWW55.xml", "012149"),
        *slowly(
            ("jma/sample/37_01_01_240613_VXSE43.xml", "380008"),
            ("jma/real/2026_vphw50_tornado.xml", "141003"),
            ("lalert/pnserv_soap1.xml", "131016"),
            ("cap/agency/capparselib_ph.cap", "134015"),
        ),
    ],
)
def test_any_kind_of_real_message_can_be_played_however_old(file, area):
    town, told = play(needs.corpus(f"alerts/{file}"))
    assert (town.area, told[-1]) == (area, "demo.all_true")


def test_a_telegram_that_warns_nobody_is_refused(tmp_path):
    (tmp_path / "lift.xml").write_bytes(telegram({"320": "60"}))
    assert "lift.xml" in tasuki("demo", "--alert", tmp_path / "lift.xml", code=1).stderr
