import re
from datetime import UTC, datetime, timedelta

import pytest

from kit import node as api
from kit.node import Refusal
from kit.node.places import tallies
from kit.node.rolls import finding, joining, pass_keys, scanning
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from tests.town import admit, on_disk, pass_of, person, roll, scan

FIRST, SECOND = "三根小学校", "末吉公民館"


def test_a_pass_works_at_a_shelter_that_has_met_nobody(shelter, second):
    said = {
        "kana": "タカハシ",
        "birth": "1950-04-01",
        "needs": ("medical",),
        "phone": "090-1",
        "note": "インスリン",
    }
    [it] = admit(shelter, "𠮷田 髙子", consent=True, protected=True, **said)
    text = pass_of(shelter, it)
    [scanned] = scan(second, f" {text.lower()}\n").people
    assert re.fullmatch("[A-Z0-9]+", text)
    assert vars(scanned) == vars(it) | {"shelter": SECOND}


def test_a_pass_does_not_show_by_its_size_who_is_protected(shelter):
    plain, marked = admit(shelter, "甲") + admit(shelter, "乙", protected=True, consent=False)
    assert len(pass_of(shelter, plain)) == len(pass_of(shelter, marked))


def test_a_double_scan_counts_once(shelter, second):
    text = pass_of(shelter, *admit(shelter, "甲"))
    assert [bool(scan(second, text).already_here) for _ in range(2)] == [False, True]
    assert (api.read_status(second).present, tallies.own(second).stayed) == (1, 1)


def test_any_changed_character_is_refused(shelter):
    text = pass_of(shelter, *admit(shelter, "甲"))
    for at in range(len(text)):
        with pytest.raises(Refusal):
            scanning.read(shelter, text[:at] + ("B" if text[at] == "A" else "A") + text[at + 1 :])


def test_another_towns_pass_is_refused(shelter, other_town):
    text = pass_of(other_town.hq, *admit(other_town.hq, "甲"))
    with pytest.raises(Refusal, match="another town's"):
        scan(shelter, text)


@pytest.mark.parametrize("role", ["ferry", "receiver", "gateway"])
def test_only_hq_and_shelters_hold_the_key(town, hq, shelter, role):
    outsider = town.add(role, "よそ")
    town.carry(hq, outsider)
    assert pass_keys.held(outsider) == {}
    assert pass_keys.newest(shelter)[1] not in on_disk(outsider.home)


def test_a_new_key_shuts_out_a_stolen_node_and_can_end_the_old_passes(town, hq, shelter, second):
    [it] = admit(hq, "甲")
    old = pass_of(hq, it)
    api.revoke(hq, second.member)
    pass_keys.replace(hq)
    town.carry(hq, shelter, second)
    assert scan(shelter, old).people and scan(shelter, pass_of(hq, it)).people
    with pytest.raises(Refusal):
        scan(second, pass_of(hq, it))
    pass_keys.replace(hq, refuse_old=True)
    town.carry(hq, shelter)
    with pytest.raises(Refusal, match="withdrawn"):
        scan(shelter, old)


def test_only_those_of_a_household_who_came_are_present(shelter, second):
    members = admit(shelter, "甲", "乙", address="三根1")
    holders = scanning.read(second, pass_of(shelter, *members))
    scanning.admit(second, holders, [members[1].id])
    assert roll(second) == [(SECOND, "乙", True), (SECOND, "甲", False)]
    assert {(it.household, it.address) for it in api.list_people(second)} == {
        (members[0].household, "三根1")
    }


def test_someone_who_fled_is_not_on_their_households_pass(shelter):
    fled, other = admit(shelter, "甲", "乙", protected=True)
    assert [it.id for it in scanning.sharing_a_pass(shelter, finding.one(shelter, "乙"))] == [
        other.id
    ]
    assert [it.id for it in scanning.sharing_a_pass(shelter, finding.one(shelter, "甲"))] == [
        fled.id
    ]


def test_an_old_pass_does_not_undo_what_was_said_since(town, hq, shelter, second):
    [it] = admit(shelter, "甲", consent=True, phone="090-1")
    text = pass_of(shelter, it)
    desk.correct(shelter, it.id, Details(consent=False, protected=True, phone="090-2"))
    town.advance(hours=1)
    scan(second, text)
    town.carry(second, shelter, hq, second)
    assert person(hq, it).phone == "090-2"
    assert {(person(node, it).consent, person(node, it).protected) for node in (hq, second)} == {
        (False, True)
    }


def test_a_mistaken_mark_comes_off_everywhere_when_its_desk_takes_it_off(town, hq, shelter, second):
    [it] = admit(shelter, "甲")
    scan(second, pass_of(shelter, it))
    for mark in (True, False):
        desk.correct(shelter, it.id, Details(protected=mark))
        town.carry(second, shelter, hq, second, shelter)
        assert [person(node, it).protected for node in (hq, shelter, second)] == [mark] * 3


def test_a_pass_from_before_the_mark_does_not_move_someone_who_fled(town, hq, shelter, second):
    [it] = admit(shelter, "甲")
    old = pass_of(shelter, it)
    desk.correct(shelter, it.id, Details(protected=True))
    town.advance(hours=1)
    scan(second, old)
    for _ in range(2):
        town.carry(second, shelter, hq, shelter)
    assert roll(hq) == roll(shelter) == [(FIRST, "甲", True)]
    assert person(hq, it).also_at == (SECOND,)


class TestSomeoneWhoMoved:
    @pytest.fixture
    def moved(self, town, shelter, second):
        [it] = admit(shelter, "甲")
        town.advance(hours=1)
        scan(second, text := pass_of(shelter, it))
        town.advance(hours=1)
        return text

    @pytest.mark.parametrize("order", [1, -1])
    def test_counts_once_whichever_roll_comes_first(self, town, hq, shelter, second, moved, order):
        for node in (shelter, second)[::order]:
            town.carry(node, hq)
        assert (roll(hq), api.read_status(hq).present) == ([(SECOND, "甲", True)], 1)

    def test_leaves_the_old_shelters_count_which_is_not_told_where_to(
        self, town, hq, shelter, second, moved
    ):
        town.carry(shelter, second, hq, shelter, second)
        assert (roll(shelter), roll(second)) == ([(FIRST, "甲", False)], [(SECOND, "甲", True)])
        assert person(shelter, "甲").destination is None

    def test_may_come_back_before_the_old_shelter_hears_of_it(
        self, town, hq, shelter, second, moved
    ):
        town.carry(shelter, second, hq)
        scan(shelter, moved)
        town.carry(hq, shelter, hq, second)
        assert roll(hq) == roll(shelter) == [(FIRST, "甲", True)]
        assert roll(second) == [(SECOND, "甲", False)]

    def test_does_not_come_back_as_one_of_the_unnamed(self, town, hq, shelter, second, moved):
        tallies.count_heads(shelter, "10")
        town.carry(shelter, second, hq, shelter)
        assert [it.present for it in tallies.list_tallies(hq)] == [0, 9, 1]
        assert api.read_status(shelter).present == 9


def test_hq_shows_both_places_until_a_doubtful_clock_is_confirmed(town, hq, shelter, second):
    text = pass_of(hq, *admit(hq, "甲"))
    town.advance(hours=1)
    for node in (shelter, second):
        node.read_clock.restart()
        node.read_clock.set(datetime(1970, 1, 1, tzinfo=UTC))
    for node in (second, shelter):
        town.advance(hours=1)
        scan(node, text)
    town.carry(shelter, second, hq)
    it = person(hq, "甲")
    assert ({it.shelter, *it.also_at} >= {FIRST, SECOND}, api.read_status(hq).present) == (True, 1)

    town.advance(hours=1)
    for node in (shelter, second):
        node.read_clock.set(hq.now().wall)
    town.carry(hq, shelter, second, hq)
    it = person(hq, "甲")
    assert (it.shelter, it.also_at, it.since) == (FIRST, (), hq.now().wall - timedelta(hours=1))


class TestDuplicates:
    @pytest.fixture
    def pair(self, town, hq, shelter, second):
        [one] = admit(shelter, "髙橋 一郎", birth="S25.4.1", protected=True)
        town.advance(hours=1)
        [other] = admit(second, "高橋一郎", birth="19500401", phone="090-1", consent=True)
        admit(second, "高橋 次郎", birth="19550707")
        town.carry(shelter, second, hq)
        return one.id, other.id

    def test_are_listed_and_never_joined_by_the_program(self, hq, pair):
        [listed] = joining.list_duplicates(hq)
        assert ({listed.one.id, listed.other.id}, api.read_status(hq).present) == (set(pair), 3)

    def test_count_once_when_joined_and_twice_when_split(self, town, hq, shelter, second, pair):
        joining.join(hq, *pair)
        town.carry(hq, shelter, second)
        it = person(hq, pair[0])
        assert it == person(hq, pair[1])
        assert (it.shelter, it.phone, it.protected) == (SECOND, "090-1", True)
        assert [api.read_status(it).present for it in (hq, shelter, second)] == [2, 0, 2]
        assert person(second, pair[1]).protected

        desk.correct(hq, pair[0], Details(address="秘密の場所"))
        joining.split(hq, pair[1])
        town.carry(hq, shelter, second)
        for stranger in (person(hq, pair[1]), person(second, pair[1])):
            assert (stranger.address, stranger.protected, stranger.consent) == ("", False, True)
        assert person(hq, pair[0]).protected
        assert [api.read_status(it).present for it in (hq, shelter, second)] == [3, 1, 2]
        assert len(joining.list_duplicates(hq)) == 1

    def test_are_not_listed_again_once_parted(self, hq, pair):
        joining.part(hq, *pair)
        assert (joining.list_duplicates(hq), api.read_status(hq).present) == ([], 3)

    def test_are_joined_only_at_hq(self, second, pair):
        with pytest.raises(Refusal, match="HQ"):
            joining.join(second, "高橋一郎", "高橋 次郎")
