import pytest
from msgspec.structs import replace

from kit import node as api
from kit.node import Refusal
from kit.node.exchange import outbox
from kit.node.places import tallies
from kit.node.rolls import drafts, finding, people_table, sealed_rolls, writing
from kit.node.rolls import roll as desk
from kit.roll import events, people
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.trust import seals
from tests.town import admit, pass_of, person, roll, scan

TAG = "ibeacon:e2c56db5-dffb-48d2-b060-d0f5a71096e0:1:2"


def test_a_household_shares_its_address_and_place_of_stay(shelter):
    first, child = admit(
        shelter, "山田 太郎", "山田 花", address="三根1-2", stay="car", phone="090-1"
    )
    assert first.household == child.household is not None
    assert (child.address, child.stay, child.phone) == ("三根1-2", "car", "")
    desk.correct(shelter, first.id, Details(address="三根3-4"))
    assert person(shelter, child).address == "三根3-4"


def test_where_someone_fled_to_does_not_become_their_households_address(shelter):
    fled, other = admit(shelter, "甲", "乙", address="三根1-2", protected=True)
    desk.correct(shelter, fled.id, Details(address="秘密の場所"))
    assert person(shelter, other).address == "三根1-2"


def test_one_bad_card_stores_nobody_of_the_household(shelter):
    cards = {people.new_id(): Details(name="甲"), people.new_id(): Details(name="乙", birth="?")}
    with pytest.raises(Refusal, match="birth date"):
        desk.submit(shelter, drafts.Draft(cards))
    assert roll(shelter) == []


def test_a_form_that_is_sent_again_after_a_crash_adds_nobody(shelter):
    draft = drafts.Draft({people.new_id(): Details(name="甲"), people.new_id(): Details(name="乙")})
    assert desk.submit(shelter, draft).people == desk.submit(shelter, draft).people
    assert len(roll(shelter)) == 2


def test_two_desks_mend_different_parts_of_one_card(town, hq, shelter):
    other = town.add("shelter", "三根小学校")
    [it] = admit(shelter, "甲", phone="090-1")
    town.carry(other, shelter, other)
    desk.correct(shelter, it.id, Details(phone="", needs=("allergy",)))
    desk.correct(other, it.id, Details(kana="kou", phone="090-1"))
    town.carry(shelter, other, hq, shelter)
    for node in (hq, shelter, other):
        mended = person(node, it)
        assert (mended.kana, mended.phone, mended.needs) == ("コウ", "", ("allergy",))


def test_the_protected_mark_wins_against_a_desk_that_had_not_seen_it(town, hq, shelter):
    other = town.add("shelter", "三根小学校")
    [it] = admit(shelter, "甲", protected=True)
    town.carry(other, shelter, other)
    for mark in (False, True):
        desk.correct(shelter, it.id, Details(protected=mark))
    town.advance(hours=1)
    desk.correct(other, it.id, Details(protected=False))
    town.carry(shelter, other, hq, shelter, other)
    assert [person(node, it).protected for node in (hq, shelter, other)] == [True] * 3
    desk.correct(other, it.id, Details(protected=False))
    town.carry(other, hq)
    assert not person(hq, it).protected


def test_undo_takes_back_one_step_at_a_time_and_reaches_hq(town, hq, shelter):
    [it] = admit(shelter, "甲")
    for step in (
        lambda: desk.correct(shelter, it.id, Details(name="乙")),
        lambda: api.check_out(shelter, it.id),
    ):
        town.advance(seconds=5)
        step()
    town.carry(shelter, hq)
    seen = []
    for _ in range(3):
        desk.undo_last(shelter, it.id)
        town.carry(shelter, hq)
        seen.append([each[1:] for each in roll(hq)])
    assert seen == [[("乙", True)], [("甲", True)], []]


def test_one_tag_cannot_be_two_peoples(shelter):
    admit(shelter, "甲", tag=TAG)
    with pytest.raises(Refusal, match="registered to 甲"):
        admit(shelter, "乙", tag=TAG.upper())


def test_names_taken_after_a_head_count_are_not_counted_again(town, hq, shelter):
    other = town.add("shelter", "三根小学校")
    [early] = admit(shelter, "甲")
    tallies.count_heads(shelter, "５０")
    admit(other, "乙", "丙")
    api.check_out(shelter, early.id)
    town.carry(other, shelter, other, hq)
    for status in map(api.read_status, (hq, shelter, other)):
        assert (status.present, status.unnamed) == (49, 47)
    with pytest.raises(Refusal, match="fewer than the 2"):
        tallies.count_heads(shelter, "1")
    tallies.count_heads(shelter, "0")
    assert api.read_status(shelter).present == 2


def test_meals_and_care_are_counted_for_those_present(shelter):
    admit(shelter, "甲", "乙", stay="car", needs=("medical", "allergy"))
    admit(shelter, "丙", stay="home", needs=("allergy",))
    api.check_out(shelter, admit(shelter, "丁", needs=("nursing",))[0].id)
    it = tallies.own(shelter)
    assert (it.present, it.stayed, it.households) == (3, 4, 2)
    assert (it.stays, it.needs) == ({"car": 2, "home": 1}, {"allergy": 2, "medical": 1})


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("高橋", "髙橋 健一"),
        ("健一 たかはし", "髙橋 健一"),
        ("ﾀｶﾊｼ", "髙橋 健一"),
        ("kenichi takah", "髙橋 健一"),
        ("ken'ichi", "髙橋 健一"),
        ("０９０－１２３４", "髙橋 健一"),
        ("+81 90 1234 5678", "髙橋 健一"),
        ("osamu", "佐藤 修"),
        ("satou o", "佐藤 修"),
        ("satou s", "佐藤 修"),
        ("satoh", "佐藤 修"),
        ("nguyễn", "NGUYEN VAN AN"),
        ("%", None),
        ("' OR 1 --", None),
    ],
)
def test_search_takes_kanji_kana_romaji_and_phone_numbers(shelter, query, found):
    admit(shelter, "髙橋 健一", kana="たかはし けんいち", phone="090-1234-5678")
    admit(shelter, "佐藤 修", kana="さとう おさむ")
    admit(shelter, "NGUYEN VAN AN")
    assert [it.name for it in finding.matching(shelter, query, 9)] == ([found] if found else [])


def test_the_table_of_people_is_rebuilt_whole_from_the_events(town, hq, shelter):
    first, _ = admit(shelter, "甲", "乙", needs=("infant",), consent=True)
    writing.undo(shelter, desk.leave(shelter, [first.id], "自宅").deed)
    before = api.list_people(shelter)
    shelter.db.execute("DELETE FROM people")
    shelter.remember("derived", "an earlier release")
    assert people_table.select(shelter) and api.list_people(shelter) == before


def test_each_open_desk_has_its_own_draft_and_a_new_one_finds_an_orphan(shelter):
    draft = drafts.Draft({"a" * 32: Details(name="書きかけ")})
    with drafts.claim(shelter.home) as first, drafts.claim(shelter.home) as second:
        second.save(draft)
        assert first.load() is None
    with drafts.claim(shelter.home) as again:
        assert again.load() == draft


def test_undo_at_one_desk_does_not_lose_someone_whom_another_has_seen(town, hq, shelter):
    made = desk.admit(shelter, [Holder(people.new_id(), Details(name="甲"))])
    town.advance(minutes=1)
    scan(shelter, pass_of(shelter, *made.people))
    writing.undo(shelter, made.deed)
    town.carry(shelter, hq)
    assert roll(hq) == roll(shelter) == [("三根小学校", "甲", True)]


def test_a_refusal_with_a_doubtful_clock_outranks_another_nodes_consent(town, hq, shelter):
    other = town.add("shelter", "三根小学校")
    [it] = admit(shelter, "甲")
    town.carry(other, shelter, other)
    town.advance(hours=1)
    desk.correct(shelter, it.id, Details(consent=True))
    town.advance(hours=2)
    other.read_clock.restart()
    desk.correct(other, it.id, Details(consent=False))
    town.carry(shelter, other, hq)
    assert not person(hq, it).consent


@pytest.mark.parametrize(
    "odd",
    [
        {"details": Details(name="𠮷" * 400, tag=TAG)},
        {"details": Details(name="甲", tag=TAG, household="H1", birth="1950")},
        {"details": Details(name="甲", consent=True), "step": events.MAX_COUNT},
    ],
)
def test_one_odd_card_stops_nobody_elses_roll(town, hq, shelter, second, odd):
    [it] = admit(second, "乙", protected=True)
    pen = writing.Pen(shelter)
    for subject in (it.id, "a" * 17):
        pen.write(events.REGISTERED, subject)
    strange = [replace(event, **odd) for event, _ in pen.written]
    sealed_rolls.send(shelter, [(event, events.encode(event)) for event in strange])
    town.carry(shelter, second, hq, shelter)
    assert (api.read_status(hq).present, person(shelter, it).protected) == (1, True)


def test_a_shelter_cannot_seal_its_events_to_another(town, shelter, second):
    town.carry(second, shelter, second)
    [it] = admit(shelter, "甲")
    pen = writing.Pen(second)
    pen.write(events.CORRECTED, it.id, details=Details(name="偽"))
    sealed = seals.seal(pen.written[0][1], second.id, {shelter.id: shelter.member.sealing_key})
    outbox.post(second, outbox.Service.ROLL, sealed)
    [refusal] = api.sync_folder(shelter, town.carry(second)).refused
    assert ("another shelter" in str(refusal), person(shelter, it).name) == (True, "甲")
