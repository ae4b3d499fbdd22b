"""Whatever staff type, and what the devices make of it."""

from pathlib import Path

import pytest

from kit.devices import errands
from kit.node.answering import answers
from kit.node.authoring import requests, townbook
from kit.node.membership import batch_enrolment, enrolment, roster_entries
from kit.node.places import noticeboard, supplies
from kit.node.sound import town_readings, voicing
from kit.outputs import cues, passages, readings
from kit.roll import cards, names, search
from kit.trust.roster import Readings
from kit.words import Refusal
from tests.limits.trials import accepted, refused, trial
from tests.town import send


def longest(most, command, *rest):
    refused(f"{most} characters", command, "あ" * (most + 1), *rest)
    accepted(command, "あ" * most, *rest)


@trial("a message's title; its text", requests.MAX_TITLE, requests.MAX_TEXT)
def test_a_message_too_long_is_not_sent(hq):
    longest(requests.MAX_TITLE, "alert send --text 三時から --title")
    longest(requests.MAX_TEXT, "alert send --title 給水 --text")


@trial("times that a message is played", cues.FOR_EVER)
def test_a_count_too_high_is_not_sent(hq):
    refused("1 to 999", "alert send --title 給水 --text 三時から --count", cues.FOR_EVER + 1)


@trial("words in a search", search._MOST_TERMS)
def test_a_word_too_many_is_ignored():
    assert search.terms("みほん " * search._MOST_TERMS + "たろう") == search.terms(
        "みほん " * search._MOST_TERMS
    )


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


@trial("places read aloud in one list", passages.MAX_NAMES)
def test_a_long_list_of_places_says_that_it_goes_on(hq):
    places = [f"第{it}区" for it in range(101, 102 + passages.MAX_NAMES)]
    for name in places:
        townbook.add_district(hq, name)
    alert = send(hq, "evacuate", hazard="flood", districts=places)
    [passage] = passages.Reader(alert.book, readings.Readings({}), ("ja",)).alert(alert)
    said = "".join(it.text for it in passage.lines)
    assert said.count("区") >= passages.MAX_NAMES and "131" not in said and "ほか" in said, said


@pytest.mark.drill
@trial("an announcement written to a file", voicing.MAX_FILE_SECONDS)
def test_a_long_announcement_is_cut_short(hq):
    voicing.MAX_FILE_SECONDS = 5
    sent = send(hq, title="給水", text="みずをくばります。", count=cues.FOR_EVER - 1)
    assert 4 < voicing.write_speech(hq, sent.message.document_id, Path("a.wav")).seconds < 5.1


@trial("what a hook or a television's program prints", errands._MOST_OUTPUT)
def test_a_program_that_prints_without_end_is_ended():
    with pytest.raises(Refusal, match="sh"):
        flood = f"head -c {errands._MOST_OUTPUT + 1} /dev/zero; sleep 9999"
        errands.run(["sh", "-c", flood], Path(), seconds=9999)
