import pytest

from kit import node as api
from kit.node.answering import answers, questions, supporters
from kit.node.rolls import enquiries, sealed_rolls
from kit.node.rolls import roll as desk
from kit.roll import events, replies
from kit.roll.events import Details, Reply, Support
from tests.threats.thief import found_at, roll_of, slip, written
from tests.town import admit, pass_of, person, roll, scan, send
from tests.wire import meet


@pytest.fixture
def stolen(town, shelter, second):
    town.carry(town.hq, shelter, second)
    return second


@pytest.fixture
def household(town, hq, stolen):
    node = town.add("receiver", "山田家")
    town.carry(hq, stolen)
    return node


def test_of_other_places_it_holds_only_the_names_of_those_who_consented(hq, shelter, stolen):
    admit(shelter, "承諾 一郎", consent=True, address="三根四丁目", phone="090-5550-0199")
    admit(shelter, "未回答 二郎")
    admit(shelter, "保護 花子", "保護 三郎", consent=True, protected=True)
    meet(stolen, shelter, hq, hq)
    secrets = ("承諾", "三根四丁目", "090-5550-0199", "未回答", "保護")
    assert found_at(hq, *secrets) == set(secrets)
    assert found_at(stolen, *secrets) == {"承諾"}


def test_it_cannot_lift_a_mark_that_another_desk_made(town, hq, shelter, stolen):
    [it] = admit(shelter, "保護 花子", consent=True)
    scan(stolen, pass_of(shelter, it))
    town.advance(hours=1)
    desk.arrive(shelter, [it.id])
    desk.correct(shelter, it.id, Details(protected=True))
    town.carry(stolen, shelter, hq, stolen)
    assert person(stolen, it).protected
    seen = tuple(events.reference(name) for (name,) in stolen.db.execute("SELECT id FROM events"))
    lifted = {"details": Details(protected=False, consent=True), "overrules": seen}
    lines = [
        written(stolen, events.CORRECTED, it.id, author=hq.id, **lifted),
        written(stolen, events.JOINED, it.id, author=hq.id, other="0" * 32),
    ]
    assert slip(town, hq, roll_of(stolen, *lines)) == []
    town.carry(hq, shelter)
    assert person(hq, it).protected and person(shelter, it).protected
    assert enquiries.enquire(hq, "保護 花子") == []


def test_it_cannot_close_anothers_call_for_help_or_make_it_a_drill(town, hq, stolen, household):
    send(hq, "question")
    town.carry(hq, household, stolen)
    answers.answer(household, questions.find(household), "help")
    town.carry(household, hq)
    question = questions.find(stolen).key
    subject = replies.subject_of(question, household.id)
    closed = {"other": household.id, "count": events.MAX_COUNT, "reply": Reply(question)}
    lines = [
        written(stolen, events.DEALT_WITH, subject, author=hq.id, **closed),
        written(stolen, events.REPLIED, subject, reply=Reply(question, "help", drill=True)),
    ]
    assert slip(town, hq, roll_of(stolen, *lines)) == []
    assert api.read_status(hq).calls_for_help == 1


def test_it_cannot_choose_who_is_told_of_a_household(town, hq, stolen, household):
    true = supporters.add(hq, "kin@example.org", household="山田家", consent=True)
    own = Support("thief@example.org", household=household.id)
    lines = [
        written(stolen, events.SUPPORTED, supporters._subject(own), author=hq.id, support=own),
        written(stolen, events.UNSUPPORTED, true.id, support=Support("x", person="0" * 32)),
    ]
    assert slip(town, hq, roll_of(stolen, *lines)) == []
    assert supporters.list_supporters(hq) == [true]


def test_once_revoked_its_records_wait_for_staff_and_it_is_told_no_more(town, hq, shelter, stolen):
    api.revoke(hq, stolen.member)
    api.check_in(stolen, "架空 太郎")
    admit(shelter, "承諾 一郎", consent=True)
    town.carry(stolen, shelter, hq, stolen)
    assert roll(hq) == [("三根小学校", "承諾 一郎", True)]
    assert [it.name for it in sealed_rolls.list_held(hq)] == ["架空 太郎"]
    assert found_at(stolen, "承諾") == set()
