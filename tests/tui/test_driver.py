from dataclasses import replace

import pytest

from kit import node as api
from kit.devices import chime
from kit.node.exchange import activity
from kit.node.exchange.activity import Visit
from kit.tui import driver
from kit.tui.app import Desk
from kit.tui.banner import Banner
from kit.words import phrase
from tests.desk import at_the_desk, desk, eventually_shown, shown
from tests.town import START
from tests.wire import meet

BUSY = Visit("三根小学校", "link", "exchanging", START, role="shelter")
DONE = replace(BUSY, phase="done")
FULL = replace(DONE, trouble=phrase("contact.no_room_here", count=2))
EACH_WORD = {"stopped": None, "looking": [], "exchanging": [BUSY], "done": [DONE], "check": [FULL]}


@pytest.fixture(autouse=True)
def chimes(monkeypatch):
    played = []
    monkeypatch.setattr(chime, "play", lambda: played.append("chime"))
    return played


@pytest.mark.parametrize(
    ("visits", "word"),
    [
        *((visits, word) for word, visits in EACH_WORD.items()),
        ([DONE, BUSY], "exchanging"),
        ([DONE, replace(BUSY, carrier="stick", phase="cut")], "check"),
        ([replace(DONE, present=False)], "looking"),
        ([replace(BUSY, carrier="folder", role=None)], "looking"),
        ([replace(DONE, carrier="stick", role=None)], "looking"),
        ([replace(DONE, role="ferry"), replace(DONE, role="receiver")], "looking"),
    ],
)
def test_the_word_is_done_only_when_everything_here_is(visits, word):
    assert driver.signal(visits) == word


@at_the_desk
async def test_the_screen_follows_a_visit_with_no_key_and_sounds_once(ferry, chimes):
    async with desk(ferry) as pilot:
        await eventually_shown(pilot, "Start `tasuki run`")
        with activity.published(ferry.home) as board:
            await eventually_shown(pilot, "Looking")
            board.note("link", BUSY)
            await eventually_shown(pilot, "Please stay")
            assert chimes == []
            board.note("link", DONE)
            await eventually_shown(pilot, "Done, and safe to leave", "#advice")
            board.note("link", replace(DONE, taken=7))
            await eventually_shown(pilot, "7 in")
            board.note("link", replace(DONE, present=False))
            await eventually_shown(pilot, "Looking")
            await pilot.app.workers.wait_for_complete()
    assert chimes == ["chime"]


@at_the_desk
async def test_it_says_what_is_aboard_for_whom(town, hq, ferry):
    near, far = town.add("shelter", "[b]三根"), town.add("shelter", "大賀郷")
    api.send_notice(hq, "給水", "15時から")
    api.check_in(near, "見本")
    meet(ferry, hq, near)
    async with desk(ferry) as pilot:
        aboard = "Aboard: for HQ, roll records: 1  /  for 大賀郷, messages: 1"
        assert shown(pilot, "#aboard") == aboard
        meet(ferry, far, hq)
        await eventually_shown(pilot, "nothing that waits")
        await pilot.press("m")
        assert "給水" in shown(pilot, "#words")
        await pilot.press("escape")
        assert pilot.app.screen.query(Banner)


def test_a_link_that_left_something_is_never_called_safe_to_leave():
    assert ["safe to leave" in it.line.say("en") for it in (DONE, FULL)] == [True, False]


@at_the_desk
async def test_shelters_that_do_not_fit_on_the_screen_are_counted(town, hq, ferry):
    for number in range(12):
        town.add("shelter", f"八丈町立三根小学校体育館{number}")
    api.send_notice(hq, "給水", "15時から")
    meet(ferry, hq)
    async with desk(ferry) as pilot:
        aboard = shown(pilot, "#aboard")
        assert aboard.endswith(f"for other shelters: {12 - aboard.count('体育館')}")
        assert pilot.app.screen.query_one("#aboard").size.height == 2


@pytest.mark.parametrize("language", ["ja", "en"])
@at_the_desk
async def test_every_word_is_drawn_large_on_an_ordinary_terminal(ferry, language, monkeypatch):
    async with desk(ferry, language) as pilot:
        pictures = set()
        for word, visits in EACH_WORD.items():
            monkeypatch.setattr(activity, "read", lambda home, visits=visits: visits)
            await eventually_shown(pilot, phrase(f"driver.{word}").say(language))
            await pilot.pause()
            pictures.add(picture := pilot.app.screen.query_one(Banner).render().plain)
            assert picture.count("\n") >= 4, word
        assert len(pictures) == len(EACH_WORD)


@at_the_desk
async def test_a_terminal_too_small_for_the_picture_shows_the_word(ferry):
    async with Desk(ferry, "ja").run_test(size=(20, 8)) as pilot:
        assert pilot.app.screen.query_one(Banner).render().plain == "停止中"
