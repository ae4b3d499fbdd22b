from dataclasses import replace

from kit import node as api
from kit.node import clock
from kit.node.exchange import activity
from kit.node.exchange.activity import Visit
from kit.words import phrase
from tests.command import Running
from tests.town import START, Clock

DONE = Visit("三根小学校", "link", "done", START)


def test_a_node_that_was_killed_is_not_taken_for_running(hq):
    with Running(hq.home) as running:
        running.wait_until_up()
        assert api.read_status(hq).running
        running.kill()
        assert (api.read_status(hq).running, activity.read(hq.home)) == (False, None)


def test_what_is_unfinished_is_never_crowded_out_by_what_is_done(tmp_path):
    busy = replace(DONE, phase="exchanging")
    troubled = replace(DONE, trouble=phrase("contact.refused_here", count=1))
    with activity.published(tmp_path) as board:
        board.note("troubled", troubled)
        board.note("busy", busy)
        for number in range(200):
            board.note(number, replace(DONE, name="長" * 2000, present=number % 2 == 0))
        first, second, *_ = activity.read(tmp_path)
        assert (first, second.line.say("en")) == (busy, troubled.line.say("en"))


def test_a_second_process_on_the_home_does_not_wipe_the_firsts_news(tmp_path):
    with activity.published(tmp_path) as first:
        first.note("link", DONE)
        with activity.published(tmp_path) as second:
            second.note("link", replace(DONE, name="other"))
        assert activity.read(tmp_path) == [DONE]


def test_a_node_that_has_frozen_is_not_taken_for_running(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "system_clock", turned := Clock())
    with activity.published(tmp_path) as board:
        board.note("link", DONE)
        turned.advance(milliseconds=activity.FROZEN_MS + 1)
        assert activity.read(tmp_path) is None
        board.beat()
        assert activity.read(tmp_path) == [DONE]
