from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from kit.node.answering import answer_tallies, answers, questions
from kit.node.answering.answer_tallies import Row
from kit.web import answering
from kit.web.limits import Rate
from tests.browsing import fetch, wcag_faults
from tests.town import cancel, send

MARKUP = "</textarea><img src=x>屋根の上"


@pytest.fixture
def question(town, hq, districts, shelter):
    send(hq, "question")
    town.carry(hq, shelter)
    return questions.find(hq)


def submit(url, path, question, phone="0", **fields):
    form = urlencode({"question": question.key, **fields}).encode()
    status, _, body = fetch(f"{url}{path}?lang=en", form, cookie=f"tasuki_phone={phone:0>32}")
    return status, body.decode()


def test_a_phone_with_no_script_answers_and_changes_its_answer_without_counting_twice(
    question, shelter, url, make_phone
):
    phone = make_phone(java_script_enabled=False, locale="en")
    phone.goto(url)
    phone.get_by_label("Your district").select_option("0501")
    phone.get_by_role("button", name="Staying at home").click()
    expect(phone.get_by_role("alert")).to_contain_text("call 119")
    phone.get_by_label("If you need help").fill(MARKUP)
    phone.get_by_role("button", name="I need help").click()
    expect(phone.get_by_role("alert")).to_contain_text("I need help")
    expect(phone.get_by_label("If you need help")).to_have_value(MARKUP)
    found = answer_tallies.results(shelter, question)
    assert found.districts == [Row("三根", help=1, anonymous=1)]
    assert "屋根".encode() not in fetch(url)[2]


def test_a_question_comes_to_an_open_page_and_what_is_typed_outlasts_other_news(
    hq, serve, make_phone
):
    phone = make_phone(locale="en")
    phone.goto(serve(hq))
    send(hq, "question")
    phone.get_by_label("If you need help").fill("half a word")
    send(hq, "question", exercise=True)
    expect(phone.get_by_label("If you need help")).to_have_count(2)
    expect(phone.get_by_label("If you need help").first).to_have_value("half a word")
    assert wcag_faults(phone) == []


def test_every_phone_at_a_receiver_answers_as_its_household(town, hq, question, serve):
    home = town.add("receiver", "見本家")
    town.carry(hq, home)
    url = serve(home)
    for phone, answer in enumerate(("staying", "evacuating")):
        assert submit(url, "answer", question, str(phone), answer=answer)[0] == 200
    town.carry(home, hq)
    [it] = answer_tallies.results(hq, question).answers
    assert (it.name, it.anonymous, it.answer) == ("見本家", False, "evacuating")


def test_a_flood_is_told_that_it_was_not_recorded_and_stops_no_call(
    question, shelter, serve, monkeypatch
):
    monkeypatch.setattr(answering, "ANSWERS", 2)
    monkeypatch.setattr(answering, "CALLS_IN_ALL", 0)  # as if others had used them up
    url = serve(shelter)
    got = [submit(url, "answer", question, str(it), answer="staying") for it in range(3)]
    assert [status for status, _ in got] == [200, 200, 429]
    assert "was not recorded" in got[-1][1]
    calls = (submit(url, "answer/help", question, it, text="x" * 999, district="?") for it in "ab")
    assert [status for status, _ in calls] == [200, 429]
    assert [it.text for it in answers.list_calls(shelter)] == ["x" * answers.MAX_TEXT]


def test_a_rate_may_count_over_several_minutes():
    times = iter((0, 9 * 60_000, 10 * 60_000))
    rate = Rate(1, 9, lambda: next(times), minutes=10)
    assert [rate.admit("phone") for _ in range(3)] == [True, False, True]


def test_after_a_question_ends_only_a_call_is_taken(hq, question, serve):
    url = serve(hq)
    assert submit(url, "answer", question, answer="help")[0] == 400
    cancel(hq, question.document, "終了")
    assert b"<form" not in fetch(url)[2]
    assert submit(url, "answer", question, answer="staying")[0] == 409
    assert submit(url, "answer/help", question)[0] == 200


def test_the_board_has_counts_and_no_names(town, hq, question, serve):
    town.add("receiver", "無口家", districts=["末吉"])
    answers.answer(hq, question, "help", household="山田家", district="三根", text="屋根の上")
    board = fetch(serve(hq) + "board")[2].decode()
    assert "Calls for help not dealt with: 1" in board
    assert [it for it in ("末吉", "無口", "山田", "屋根") if it in board] == ["末吉"]
