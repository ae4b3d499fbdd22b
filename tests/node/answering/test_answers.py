import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit import node as api
from kit.node.answering import answer_tallies, answers, questions
from kit.node.answering.answer_tallies import Row
from kit.node.exchange.outbox import Service
from kit.node.membership import enrolment
from kit.node.messaging import in_force
from kit.node.places import noticeboard
from kit.node.rolls import incidents, sealed_rolls, writing
from kit.roll import events, replies
from kit.roll.events import Details, Reply
from kit.words import Refusal
from tests.town import admit, cancel, offered, on_disk, rot, send


@pytest.fixture
def home(town, districts):
    return town.add("receiver", "見本家", districts=["三根"])


@pytest.fixture
def asked(town, hq, home, shelter):
    alert = send(hq, "question")
    town.carry(hq, home, shelter)
    return alert.message.document_id


def say(node, choice, document=None, **said):
    return answers.answer(node, questions.find(node, document), choice, **said)


def results(node, document=None):
    return answer_tallies.results(node, questions.find(node, document))


def test_hq_sees_the_tally_by_district_and_who_is_silent(town, hq, home, shelter, ferry, asked):
    town.add("receiver", "無口家", districts=["末吉"])
    say(home, "staying")
    say(shelter, "evacuating", district="大賀郷")
    say(shelter, "help", household="山田家", district="みつね", text="屋根の上")
    stick = town.carry(home, shelter, ferry)
    assert "屋根".encode() not in on_disk(stick, ferry.home, home.home)
    assert answers.read(ferry) == []
    town.carry(ferry, hq)
    found = results(hq)
    assert found.districts == [
        Row("三根", staying=1, help=1),
        Row("大賀郷", evacuating=1, anonymous=1),
        Row("末吉", silent=1),
    ]
    assert [it.name for it in found.silent] == ["無口家"]
    assert [answers.count_open_calls(it) for it in (hq, shelter, home, ferry)] == [1, 1, 0, 0]


def test_only_those_who_were_asked_are_silent_or_can_answer(town, hq, home, shelter):
    send(hq, "question", to_districts=["三根"])
    town.carry(hq, shelter)
    assert [it.name for it in results(hq).silent] == ["見本家"]
    with pytest.raises(Refusal, match="No question"):
        say(shelter, "staying")


def test_a_households_latest_answer_stands_in_any_order_and_its_call_stays_open(
    town, hq, home, shelter, asked
):
    say(home, "help", text="浸水")
    first = town.carry(home)
    town.advance(minutes=5)
    say(shelter, "evacuating", household="見本家")
    for order in itertools.permutations([first, town.carry(shelter)]):
        copy = town.copy(hq)
        for stick in order:
            api.sync_folder(copy, town.duplicate(stick))
        assert results(copy).total == Row("", evacuating=1)
        assert [(it.answer, it.dealt_with) for it in answers.list_calls(copy)] == [
            ("evacuating", False)
        ]


def test_a_call_dealt_with_at_hq_closes_at_its_shelter_and_a_new_one_opens_it(
    town, hq, shelter, asked
):
    say(shelter, "help", phone="a")
    town.carry(shelter, hq)
    [call] = answers.list_calls(hq)
    answers.deal_with(hq, call.id[:8])
    town.carry(hq, shelter)
    assert (answers.count_open_calls(shelter), answers.calls_to_send(shelter)) == (0, [])
    answers.deal_with(hq, call.id, undo=True)
    assert answers.count_open_calls(hq) == 1
    say(shelter, "help", phone="a", text="まだ来ない")
    answers.deal_with(hq, call.id)
    town.carry(shelter, hq)
    assert [(it.text, it.dealt_with) for it in answers.list_calls(hq)] == [("まだ来ない", False)]


def test_a_double_tap_writes_once(shelter, asked):
    for _ in range(3):
        say(shelter, "help", phone="a")
    assert len(answers.read(shelter)) == 1


def test_a_flood_from_one_address_sinks_below_every_other_call(town, shelter, asked):
    for number in range(3):
        say(shelter, "help", text=f"flood {number}", origin="aa")
        town.advance(seconds=1)
    say(shelter, "help", text="real", origin="bb")
    say(shelter, "help", text="named", household="山田家")
    listed = [it.text for it in answers.list_calls(shelter)]
    assert listed == ["named", "flood 0", "real", "flood 1", "flood 2"]


def test_a_drills_answers_are_kept_apart(hq, asked):
    drill = send(hq, "question", exercise=True).message.document_id
    say(hq, "help", drill)
    say(hq, "staying")
    assert (results(hq).total.help, results(hq, drill).total.help) == (0, 1)
    assert (answers.count_open_calls(hq), answer_tallies.in_public(hq).drill_calls) == (0, 1)


def test_a_cancelled_question_still_takes_a_call_for_help(hq, asked):
    cancel(hq, asked, "誤り")
    with pytest.raises(Refusal, match="not open"):
        say(hq, "staying")
    say(hq, "help")
    assert results(hq).total.help == 1


def test_a_shelter_cannot_post_the_question_as_its_own(shelter):
    assert "question" not in noticeboard.templates(in_force.phrasebook(shelter))


def test_a_revoked_households_answer_is_held_until_accepted(town, hq, home, ferry, asked):
    say(home, "help")
    enrolment.revoke(hq, home.member)
    town.carry(home, hq)
    assert (answers.read(hq), [it.name for it in sealed_rolls.list_held(hq)]) == ([], ["見本家"])
    sealed_rolls.accept_held(hq, home.member)
    assert (answers.count_open_calls(hq), offered(hq, Service.ROLL)) == (1, [])


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (events.REGISTERED, {"details": Details(name="偽 太郎")}),
        (events.REPLIED, {"reply": Reply("0" * 16, "staying", household="another")}),
    ],
)
def test_a_receiver_can_speak_for_nobody_else(town, hq, home, kind, said):
    with writing.pen(home, needs_roll=False) as pen:
        pen.write(kind, "a" * 32, **said)
    [refusal] = api.sync_folder(hq, town.carry(home)).refused
    assert "not its own" in str(refusal)
    assert (api.list_people(hq), answers.read(hq)) == ([], [])


def test_a_households_answer_is_sent_again_if_it_rots_and_cleared_once_hq_has_it(
    town, hq, home, ferry, asked
):
    say(home, "staying")
    rot(home, *offered(home, Service.ANSWERS))
    town.carry(home, home, ferry)
    assert offered(ferry, Service.ANSWERS)
    town.carry(ferry, hq, ferry, home)
    assert results(hq).total.staying == 1
    assert [offered(it, Service.ANSWERS) for it in (hq, ferry, home)] == [[], [], []]


def test_closing_the_incident_waits_for_open_calls_and_then_erases_every_answer(
    town, hq, home, shelter, asked
):
    for node in (home, shelter):
        say(node, "help", text="屋根の上")
    [packet] = answers.calls_to_send(home)
    answers.take_call(hq, home.id, packet)
    town.carry(home, shelter, hq)
    with pytest.raises(Refusal, match="Calls for help not dealt with: 2"):
        incidents.close(hq)
    incidents.close(hq, force=True)
    answers.take_call(hq, home.id, packet)
    town.carry(hq, home, shelter, hq, shelter)
    assert answers.read(hq) == []
    assert "屋根".encode() not in on_disk(hq.home, home.home, shelter.home)


def test_a_call_that_first_comes_after_the_close_is_not_lost(town, hq, home, asked):
    say(home, "help")
    incidents.close(hq)
    town.carry(hq, home, hq)
    [call] = answers.list_calls(hq)
    answers.deal_with(hq, call.id)
    assert (call.name, answers.count_open_calls(hq)) == ("見本家", 0)


def test_a_call_by_radio_counts_once_and_gains_its_details_by_ferry(town, hq, shelter, asked):
    [person] = admit(shelter, "見本 花子")
    say(shelter, "help", person=person.id, district="三根", text="長" * 200)
    [packet] = answers.calls_to_send(shelter)
    town.advance(hours=1)
    assert answers.calls_to_send(shelter) == [packet]
    for _ in range(2):
        answers.take_call(hq, shelter.id, packet)
    [call] = answers.list_calls(hq)
    assert (call.name, call.district, call.by_radio, call.text[-2:]) == (
        "見本 花子",
        "三根",
        True,
        "長…",
    )
    answers.deal_with(hq, call.id)
    town.carry(shelter, hq)
    [call] = answers.list_calls(hq)
    assert (call.text, call.by_radio, call.dealt_with) == ("長" * 200, False, True)
    assert results(hq).total.help == 1


def test_the_radio_takes_no_garbage_and_no_call_in_anothers_name(hq, home, shelter, ferry, asked):
    say(shelter, "help")
    [packet] = answers.calls_to_send(shelter)
    bad = [(shelter.id, it) for it in (b"", b"\xff", b"\x81\x02", b"\x81\x01", packet[:-1])]
    for sender, data in [*bad, (home.id, packet), (ferry.id, packet), ("nobody", packet)]:
        with pytest.raises(Refusal):
            answers.take_call(hq, sender, data)
    assert answers.read(hq) == []


@given(st.text(), st.text(), st.text(min_size=60), st.integers(0, events.MAX_COUNT))
def test_a_packet_fits_whatever_was_said(name, district, text, step):
    reply = Reply("0" * 16, "help", name=name * 9, district=district, text=text)
    packet = replies.pack(replies.Said("1" * 16, "2" * 32, "node", "place", step, 2**45, reply))
    assert len(packet) <= 120
    assert text.startswith(replies.unpack(packet, "node", "place").reply.text.rstrip("…"))
