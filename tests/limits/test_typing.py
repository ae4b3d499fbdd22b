"""Whatever staff type."""

from kit.node import (
    answers,
    batch_enrolment,
    enrolment,
    noticeboard,
    requests,
    roster_entries,
    supplies,
    town_readings,
)
from kit.outputs import passages, readings
from kit.roll import cards, names
from kit.trust.roster import Readings
from tests.limits.trials import accepted, refused, trial
from tests.town import send


def longest(most, command, *rest):
    refused(f"{most} characters", command, "あ" * (most + 1), *rest)
    accepted(command, "あ" * most, *rest)


@trial("a message's title; its text", requests.MAX_TITLE, requests.MAX_TEXT)
def test_a_message_too_long_is_not_sent(hq):
    longest(requests.MAX_TITLE, "alert send --text 三時から --title")
    longest(requests.MAX_TEXT, "alert send --title 給水 --text")


@trial("a field of a card; its note", names.MAX_LENGTH, cards._MAX_NOTE)
def test_a_card_too_long_checks_nobody_in(hq):
    longest(names.MAX_LENGTH, "roll checkin --name")
    longest(cards._MAX_NOTE, "roll checkin --name 見本 --note")


@trial("a node's name; spares at a time", enrolment.MAX_NAME, batch_enrolment.MAX_SPARES)
def test_a_name_too_long_or_too_many_spares_enrols_nothing(hq):
    refused("100 characters", "enrol ferry --out a.join", "あ" * (enrolment.MAX_NAME + 1))
    refused("500", "enrol shelter --out spares --spare", batch_enrolment.MAX_SPARES + 1)


@trial(
    "a post: its title; its place; its text",
    noticeboard.MAX_TITLE,
    noticeboard.MAX_PLACE,
    noticeboard.MAX_TEXT,
    noticeboard.MAX_LINES,
)
def test_a_post_too_long_is_not_put_up(hq):
    longest(noticeboard.MAX_TITLE, "notice post --text 三時から --title")
    longest(noticeboard.MAX_PLACE, "notice post --template meals --place")
    longest(noticeboard.MAX_TEXT, "notice post --title 給水 --text")
    lines = "\n".join("あ" * (noticeboard.MAX_LINES + 1))
    refused("the most is 6", "notice post --title 給水 --text", lines)


@trial("a request for supplies: its amount; its note", supplies.MAX_COUNT, supplies._MAX_TEXT)
def test_a_request_too_large_is_not_sent(hq):
    refused("1000000", "request send water", supplies.MAX_COUNT + 1)
    longest(supplies._MAX_TEXT, "request send water 1 --note")


@trial("the words with an answer", answers.MAX_TEXT)
def test_an_answer_too_long_is_not_recorded(hq):
    send(hq, "question")
    longest(answers.MAX_TEXT, "question answer staying --text")


@trial("the town's readings; the name in one", town_readings.MAX_READINGS, town_readings.MAX_NAME)
def test_a_reading_too_many_is_not_added(hq):
    given = {f"地区{it}": "チク" for it in range(town_readings.MAX_READINGS - 1)}
    roster_entries.add(hq, Readings(given))
    longest(town_readings.MAX_NAME, "reading add", "あ")
    refused("2000 readings", "reading add 三根 みつね")


@trial("what is read aloud of one level", passages.MAX_CHARACTERS)
def test_the_rest_of_a_long_text_is_left_to_the_screens(hq):
    alert = send(hq, title="給水", text="みずをくばります。" * 1000)
    [passage] = passages.Reader(alert.book, readings.Readings({}), ("ja",)).alert(alert)
    assert 400 < sum(len(it.text) for it in passage.lines) < passages.MAX_CHARACTERS + 100
