"""Whatever step or date a stolen shelter gave a record, staff can put it right."""

import pytest
from msgspec.structs import replace

from kit import node as api
from kit.node import clock
from kit.node.answering import supporters
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.places import supplies, tallies
from kit.node.rolls import enquiries, joining
from kit.node.rolls import roll as desk
from kit.roll import events
from kit.roll.events import Details, Support, Words
from kit.trust import seals
from kit.words import Refusal
from tests.command import Home
from tests.threats.thief import slip, written
from tests.town import admit, pass_of, person, roll, scan

FAR_AHEAD_MS = 4 * 10**12  # in 2096


@pytest.fixture
def stolen(town, shelter):
    """Another node of the same shelter."""
    node = town.add("shelter", shelter.member.name)
    town.carry(town.hq, shelter, node)
    return node


@pytest.fixture
def forge(town, hq, shelter, stolen):
    """With the highest step and a date far ahead. It is heard at HQ and at the shelter."""

    def forge(kind, subject, *, step=events.MAX_COUNT, **said):
        event = events.decode(written(stolen, kind, subject, **said))
        stamp = replace(event.stamp, unix_ms=FAR_AHEAD_MS, trusted=True)
        line = events.encode(replace(event, step=step, stamp=stamp))
        readers = {it.id: it.member.sealing_key for it in (hq, shelter)}
        bundle = outbox.sign(stolen, Service.ROLL, seals.seal(line, stolen.id, readers))
        assert slip(town, hq, bundle) == slip(town, shelter, bundle) == []
        return events.reference(events.name_of(line))

    return forge


@pytest.fixture
def evacuee(town, hq, shelter):
    [it] = admit(shelter, "見本 太郎")
    town.carry(shelter, hq)
    return it


@pytest.mark.parametrize("step", [events.MAX_COUNT, events.MAX_COUNT - 2])
def test_the_desk_checks_someone_out_and_in_again(town, hq, shelter, forge, evacuee, step):
    forge(events.ARRIVED, evacuee.id, step=step)
    for _ in range(3):
        assert not api.check_out(shelter, evacuee.id).present
        assert desk.check_back_in(shelter, evacuee.id).present
    api.check_out(shelter, evacuee.id)
    town.carry(shelter, hq)
    assert roll(hq) == [("三根小学校", "見本 太郎", False)]


def test_hq_and_the_desk_correct_a_card_in_turn(town, hq, shelter, forge, evacuee):
    last = ()
    for name in ("偽 一", "偽 二", "偽 三"):
        last = (forge(events.CORRECTED, evacuee.id, details=Details(name=name), after=last),)
    for node, name in ((hq, "見本 次郎"), (shelter, "見本 三郎"), (hq, "見本 太郎")):
        desk.correct(node, evacuee.id, Details(name=name))
        town.carry(hq, shelter, hq)
        assert person(hq, evacuee).name == person(shelter, evacuee).name == name


@pytest.mark.parametrize("step", [events.MAX_COUNT, 1])
@pytest.mark.parametrize("at", ["hq", "shelter"])
def test_a_refusal_outranks_consent_that_is_dated_ahead(
    town, hq, shelter, forge, evacuee, at, step
):
    forge(events.CORRECTED, evacuee.id, step=step, details=Details(consent=True))
    assert enquiries.enquire(hq, "見本")
    desk.correct({"hq": hq, "shelter": shelter}[at], evacuee.id, Details(consent=False))
    town.carry(hq, shelter, hq, shelter)
    assert enquiries.enquire(hq, "見本") == enquiries.enquire(shelter, "見本") == []


def test_so_does_one_that_hq_passes_on(town, hq, shelter, second, forge, evacuee):
    town.carry(hq, second)
    scan(second, pass_of(shelter, evacuee))
    forge(events.CORRECTED, evacuee.id, details=Details(consent=True))
    second.read_clock.restart()  # or HQ would take the consent for the later word
    desk.correct(second, evacuee.id, Details(consent=False))
    town.carry(second, hq, shelter)
    assert not person(hq, evacuee).consent and not person(shelter, evacuee).consent


def test_a_head_count_is_taken_again(shelter, forge):
    forge(events.COUNTED, shelter.member.place, count=9000)
    tallies.count_heads(shelter, "12")
    assert tallies.own(shelter).present == 12


def test_a_supporter_is_removed(hq, forge, evacuee):
    support = Support("thief@example.org", person=evacuee.id)
    forge(events.SUPPORTED, supporters._subject(support), support=support)
    supporters.remove(hq, support.address)
    assert supporters.list_supporters(hq) == []


def test_a_split_still_undoes_what_hq_wrote_on_both_cards(town, hq, shelter, forge, evacuee):
    [namesake] = admit(shelter, "見本 太郎")
    town.carry(shelter, hq)
    for it in (evacuee, namesake):
        forge(events.ARRIVED, it.id)
    joining.join(hq, evacuee.id, namesake.id)
    desk.correct(hq, evacuee.id, Details(address="秘密の住所"))
    assert [it.address for it in joining.split(hq, evacuee.id)] == ["", ""]


def test_a_record_whose_id_begins_anothers_is_checked_out(shelter, forge, evacuee):
    forge(events.REGISTERED, evacuee.id[:16], details=Details(name="見本 太郎"), step=1)
    forge(events.ARRIVED, evacuee.id[:16], step=2)
    assert api.check_out(shelter, evacuee.id[:16]).id == evacuee.id[:16]
    assert person(shelter, evacuee).present


def test_a_request_whose_id_begins_anothers_is_answered(town, hq, shelter, forge):
    supplies.ask(shelter, "water", "20", "now")
    town.carry(shelter, hq)
    [true] = supplies.list_supplies(hq)
    forge(events.REQUESTED, true.place, other=f"{true.id}0", count=1, words=Words("food", "now"))
    supplies.answer(hq, true.id, "coming")
    assert supplies.find(hq, true.id).verdict == "coming"


def test_hq_takes_back_an_arrival_that_is_dated_ahead(town, hq, shelter, second, forge, evacuee):
    forge(events.ARRIVED, evacuee.id, details=Details(consent=False))
    forge(events.CORRECTED, evacuee.id, details=Details(consent=False))
    town.advance(hours=1)
    town.carry(hq, second)
    scan(second, pass_of(shelter, evacuee))
    town.carry(second, hq, second)
    assert roll(hq) == [("三根小学校", "見本 太郎", True)]

    desk.undo_future(hq, evacuee.id)
    town.carry(hq, shelter, second)
    assert roll(hq) == roll(second) == [("末吉公民館", "見本 太郎", True)]
    assert not person(shelter, evacuee).present
    with pytest.raises(Refusal, match="dated ahead"):  # the refusal stays, as a mark would
        desk.undo_future(hq, evacuee.id)


def test_an_hq_whose_clock_is_unset_takes_no_real_arrival_for_one_dated_ahead(hq, evacuee):
    hq.read_clock.restart()
    hq.read_clock.set(clock.to_datetime(0))
    with pytest.raises(Refusal, match="clock"):
        desk.undo_future(hq, evacuee.id)
    assert person(hq, evacuee).present


def test_the_command_takes_back_consent_that_is_dated_ahead(hq, shelter, forge, evacuee):
    forge(events.CORRECTED, evacuee.id, details=Details(consent=True))
    Home(shelter.home)("roll", "undo", evacuee.id, "--future", code=1)
    assert person(hq, evacuee).consent
    Home(hq.home)("roll", "undo", evacuee.id, "--future")
    assert not person(hq, evacuee).consent
