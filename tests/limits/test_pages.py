"""Whatever anyone on the Wi-Fi sends to the pages."""

import http.client
import socket
import time
from contextlib import ExitStack, closing, suppress
from ipaddress import IPv4Address
from urllib.parse import urlencode, urlsplit

import pytest

from kit.node.answering import questions
from kit.roll import applications
from kit.web import answering, carry, checkin, connections, limits
from tests.limits.trials import stored, trial
from tests.town import send
from tests.web.scenes import served

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
LAST_PHONE = 9  # the first few use up any rate in all
MOST_SENT = 2000  # a higher rate is lowered to this, to keep within the cap on time


def call(url, phone=1):
    own = str(IPv4Address("127.0.0.0") + phone)
    return socket.create_connection(("127.0.0.1", urlsplit(url).port), 60, (own, 0))


def post(url, path, body=b"", headers=FORM, phone=1):
    with closing(http.client.HTTPConnection("x")) as connection:
        connection.sock = call(url, phone)
        connection.request("POST", path, body, headers)
        return (response := connection.getresponse()).status, response.read().decode()


def hear(phone, text):
    heard = b""
    while text not in heard:
        more = phone.recv(65536)
        assert more, heard
        heard += more


def is_hung_up_on(phone):
    with suppress(ConnectionResetError):
        while phone.recv(65536):
            pass
    return True


def watch(phone):
    phone.sendall(b"GET /events HTTP/1.1\r\nHost: x\r\n\r\n")
    hear(phone, b"event: beat")


@trial("a request's head", connections.MAX_HEAD_BYTES)
def test_a_head_that_never_ends_is_refused(hq):
    with served(hq) as url, call(url) as phone:
        phone.sendall(b"GET / HTTP/1.1\r\nHost: ".ljust(connections.MAX_HEAD_BYTES + 1, b"x"))
        hear(phone, b"HTTP/1.1 400")


@trial("time to send a head, or the rest of a refused body", connections.PATIENCE_SECONDS)
def test_a_caller_that_never_finishes_is_hung_up_on_and_a_watching_phone_is_not(hq):
    connections.PATIENCE_SECONDS = 3
    with served(hq) as url, ExitStack() as stack:
        watch(watching := stack.enter_context(call(url)))
        silent, slow = stack.enter_context(call(url)), stack.enter_context(call(url))
        slow.sendall(b"GET / HT")
        (endless := stack.enter_context(call(url))).sendall(
            b"POST /checkin HTTP/1.1\r\nHost: x\r\nContent-Length: 99999999999999\r\n\r\n"
        )
        with pytest.raises(ConnectionError):
            while True:
                endless.sendall(b"x")
                time.sleep(0.05)
        assert is_hung_up_on(silent) and is_hung_up_on(slow)
        send(hq, title="給水", text="三時から")
        hear(watching, "三時から".encode())


@trial("connections", connections.MAX_CONNECTIONS)
def test_one_phone_that_takes_every_connection_loses_its_own_and_bars_nobody(hq):
    connections.MAX_CONNECTIONS, connections.PATIENCE_SECONDS = 20, 10**6
    with served(hq) as url, ExitStack() as stack:
        watch(television := stack.enter_context(call(url)))
        flood = [stack.enter_context(call(url, phone=2)) for _ in range(50)]
        watch(stack.enter_context(call(url, phone=3)))
        assert all(map(is_hung_up_on, flood[: 50 - 18]))
        send(hq, title="給水", text="三時から")
        hear(television, "三時から".encode())


def figures(of):
    return of.per_minute, of.per_minute_in_all, of.at_once, of.at_once_in_all, of.deadline_seconds


def stop_the_clock(hq):
    frozen = hq.read_clock()
    hq.read_clock, limits._REFUSAL_SECONDS, limits._REST = lambda: frozen, 0, 0


def go_past(hq, path, of):
    """At once and then by the minute, from one address and from all; and then too slowly."""

    def is_refused(phone):
        return post(url, path, "again=1", phone=phone)[0] == 429

    def hold(phone):
        (slow := stack.enter_context(call(url, phone))).sendall(head)
        hear(slow, b"100 Continue")

    before = stored()
    head = f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Type: {FORM['Content-Type']}\r\n"
    head = f"{head}Content-Length: 9\r\nExpect: 100-continue\r\n\r\n".encode()
    stop_the_clock(hq)
    with served(hq) as url, ExitStack() as stack:
        for _ in range(of.at_once):
            hold(1)
        assert is_refused(1) and not is_refused(2)
        for number in range(of.at_once_in_all - of.at_once):
            hold(3 + number)
        assert is_refused(2)
    object.__setattr__(of, "per_minute_in_all", min(of.per_minute_in_all, MOST_SENT))
    with served(hq) as url:
        assert not any(is_refused(1) for _ in range(of.per_minute)) and is_refused(1)
        assert not any(is_refused(3 + it) for it in range(of.per_minute_in_all - of.per_minute))
        assert is_refused(2)
    object.__setattr__(of, "deadline_seconds", 0.1)
    with served(hq) as url, call(url) as slow:
        slow.sendall(head)
        hear(slow, b"HTTP/1.1 408")
    assert stored()["events"] == before["events"]


@trial(
    "the body of a check-in; an answer; a phone's file",
    checkin.LIMITS.most_bytes,
    answering.LIMITS.most_bytes,
    carry.parcels.MAX_BYTES,
)
def test_a_body_too_large_is_refused_whether_or_not_it_says_so(hq):
    with served(hq) as url:
        for path, page in (("/checkin", checkin), ("/answer", answering), ("/ferry", carry)):
            size = page.LIMITS.most_bytes + 1
            assert post(url, path, headers={"Content-Length": str(size)})[0] == 413
            assert post(url, path, iter([b"x" * size]))[0] == 413


@pytest.mark.drill
@trial("forms to `/checkin`", *figures(checkin.LIMITS))
def test_a_flood_of_forms_is_refused_and_the_next_phone_is_not(hq):
    go_past(hq, "/checkin", checkin.LIMITS)


@pytest.mark.drill
@trial("forms to `/answer`", *figures(answering.LIMITS))
def test_a_flood_of_answers_is_refused_and_the_next_phone_is_not(hq):
    go_past(hq, "/answer", answering.LIMITS)


@trial("uploads to `/ferry`, and downloads apart", *figures(carry.LIMITS))
def test_a_flood_of_uploads_is_refused_and_the_next_phone_is_not(hq):
    go_past(hq, "/ferry", carry.LIMITS)


def statuses(url, path, form, phones):
    return {post(url, path, urlencode(form), phone=it)[0] for it in phones}


def go_past_a_rate(url, path, form, status, each, in_all):
    assert statuses(url, path, form, [1] * each) == {status}
    assert statuses(url, path, form, [1]) == {429}
    assert statuses(url, path, form, (2 + it // each for it in range(in_all - each))) == {status}
    assert statuses(url, path, form, [LAST_PHONE]) == {429}


@pytest.mark.drill
@trial("passes from `/checkin`", checkin.PASSES_A_MINUTE, checkin.PASSES_A_MINUTE_IN_ALL)
def test_a_pass_too_many_is_not_made(hq):
    stop_the_clock(hq)
    with served(hq) as url:
        rates = checkin.PASSES_A_MINUTE, checkin.PASSES_A_MINUTE_IN_ALL
        go_past_a_rate(url, "/checkin", {"name1": "見本 太郎"}, 200, *rates)


def asked(hq):
    send(hq, "question")
    stop_the_clock(hq)
    return {"question": questions.find(hq).key, "answer": "staying"}


@pytest.mark.drill
@trial("answers from phones", answering.ANSWERS, answering.ANSWERS_IN_ALL, answering._MINUTES)
def test_an_answer_too_many_is_not_recorded_and_a_call_still_is(hq):
    form = asked(hq)
    with served(hq) as url:
        go_past_a_rate(url, "/answer", form, 200, answering.ANSWERS, answering.ANSWERS_IN_ALL)
        assert statuses(url, "/answer/help", form, [1]) == {200}


@pytest.mark.drill
@trial(
    "calls for help from phones",
    answering.FIRST_CALLS_IN_ALL,
    answering.CALLS,
    answering.CALLS_IN_ALL,
    answering._MINUTES,
)
def test_a_call_too_many_is_not_recorded_but_a_phones_first_is(hq):
    form, path = asked(hq), "/answer/help"
    with served(hq) as url:
        assert statuses(url, path, form, range(1, LAST_PHONE + 1)) == {200}
        go_past_a_rate(url, path, form, 200, answering.CALLS, answering.CALLS_IN_ALL)
        others = range(LAST_PHONE + 1, answering.FIRST_CALLS_IN_ALL + 1)
        assert statuses(url, path, form, others) == {200}
        assert statuses(url, path, form, [others.stop]) == {429}


@trial("fields in a check-in; in an answer", checkin._MOST_FIELDS, answering._MOST_FIELDS)
def test_a_form_with_a_field_too_many_is_not_read(hq):
    forms = (
        ("/checkin", checkin, {"name1": "見本 太郎"}, 400),
        ("/answer", answering, asked(hq), 409),
    )
    with served(hq) as url:
        for path, page, form, status in forms:
            full = form | dict.fromkeys(range(page._MOST_FIELDS - len(form)), "x")
            assert statuses(url, path, full, [1]) == {200}
            assert statuses(url, path, full | {"more": "x"}, [1]) == {status}


@trial("people on a form; a name there", applications.MOST_PEOPLE, applications.LONGEST["name"])
def test_a_name_too_long_comes_back_as_typed_and_an_eleventh_person_is_not_read(hq):
    name = "あ" * (applications.LONGEST["name"] + 1)
    with served(hq) as url:
        status, page = post(url, "/checkin", urlencode({applications.field_name("name", 1): name}))
    assert status == 400 and name in page
    numbers = range(1, applications.MOST_PEOPLE + 2)
    form = {applications.field_name("name", it): "見本" for it in numbers}
    assert len(applications.read(form, "token", None)[0]) == applications.MOST_PEOPLE
