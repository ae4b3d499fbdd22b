import shutil

import pytest

from dtn import folder
from kit import node as api
from kit.node import Refusal
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.membership import enrolment, roster_entries
from kit.node.rolls import ledger, sealed_rolls
from kit.node.rolls import roll as desk
from kit.trust import keys, seals, signed_bundles
from kit.trust.roster import Entry, Incident
from tests.town import Clock, bundle_files, on_disk, roll, titles, update

NAME = "髙橋 一郎"
ON_THE_ROLL = [("三根小学校", NAME, True)]


def test_namesakes_are_two_people_and_need_an_id(shelter):
    first, second = api.check_in(shelter, NAME), api.check_in(shelter, NAME)
    with pytest.raises(Refusal, match=f"{first.id}, {second.id}"):
        api.check_out(shelter, NAME)
    api.check_out(shelter, first.id[:8].upper())
    assert api.check_out(shelter, "髙橋一郎").id == second.id


def test_someone_who_leaves_and_comes_back_is_one_person(town, hq, shelter):
    person = api.check_in(shelter, NAME, kana="たかはし", birth="S25.4.1")
    api.check_out(shelter, person.id, to="親戚宅")
    town.carry(shelter, hq)
    assert [(each.present, each.destination) for each in api.list_people(hq)] == [(False, "親戚宅")]
    with pytest.raises(Refusal, match="already checked out"):
        api.check_out(shelter, person.id)
    desk.check_back_in(shelter, NAME)
    town.carry(shelter, hq)
    assert api.list_people(hq) == [person]


def test_a_checkout_that_overtakes_its_checkin_gives_the_same_roll(town, hq, shelter):
    person = api.check_in(shelter, NAME)
    slow = town.carry(shelter)
    api.check_out(shelter, person.id)
    fast = town.carry(shelter)
    for file in bundle_files(slow):
        for copy in fast.rglob(f"{folder.claimed_key(file)}-*"):
            copy.unlink()
    api.sync_folder(hq, fast)
    assert roll(hq) == []
    api.sync_folder(hq, slow)
    assert roll(hq) == [("三根小学校", NAME, False)]


def test_hq_checks_people_in_at_the_town_hall_but_not_out_of_a_shelter(town, hq, shelter):
    api.check_in(hq, "見本")
    api.check_in(shelter, NAME)
    town.carry(shelter, hq, shelter)
    assert (roll(hq), roll(shelter)) == ([*ON_THE_ROLL, ("八丈町", "見本", True)], ON_THE_ROLL)
    with pytest.raises(Refusal, match="is at 三根小学校"):
        api.check_out(hq, NAME)


@pytest.mark.parametrize("role", ["ferry", "receiver", "gateway", "shelter"])
def test_no_other_node_holds_a_name_or_a_key_that_opens_one(town, hq, shelter, role):
    outsider = town.add(role, "よそ")
    town.carry(hq, shelter)
    person = api.check_in(shelter, NAME, kana="たかはし", birth="1950-04-01")
    stick = town.carry(shelter, outsider)
    [entry] = outbox.stored(outsider, Service.ROLL)
    sealed = signed_bundles.verify(
        outsider.store.get(entry.key), keys.from_point(shelter.member.verifying_key)
    )
    assert NAME.encode() in seals.unseal(sealed, shelter.id, hq.credentials.keys)
    with pytest.raises(Refusal, match="cannot be opened"):
        seals.unseal(sealed, shelter.id, outsider.credentials.keys)
    everything = on_disk(stick, outsider.home)
    for secret in (NAME, person.kana, person.birth, person.id):
        assert secret.encode() not in everything


@pytest.mark.parametrize("role", ["ferry", "receiver", "gateway"])
def test_only_a_shelter_or_hq_checks_people_in(town, role):
    with pytest.raises(Refusal, match="holds no roll"):
        api.check_in(town.add(role, "よそ"), NAME)


def test_a_second_node_at_a_place_gets_the_roll_from_before_it_joined(town, hq, shelter):
    api.check_in(shelter, NAME)
    second = town.add("shelter", "三根小学校")
    town.carry(second, shelter, second)
    assert roll(second) == ON_THE_ROLL
    api.check_out(second, NAME)
    town.carry(second, shelter, hq)
    assert roll(shelter) == roll(hq) == [("三根小学校", NAME, False)]


def test_a_cloned_card_loses_nobody(town, hq, shelter):
    shelter.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with api.open_home(shutil.copytree(shelter.home, town.path()), read_clock=Clock()) as clone:
        api.check_in(shelter, "一")
        api.check_in(clone, "二")
        town.carry(shelter, clone, hq)
    assert [name for _, name, _ in roll(hq)] == ["一", "二"]


def test_a_shelter_cannot_write_on_another_shelters_roll(town, hq, shelter):
    api.check_in(shelter, NAME)
    forger = town.add("shelter", "末吉公民館")
    sealed_rolls.send(forger, list(ledger.everything(shelter)))
    stick = town.carry(forger)
    [refusal] = api.sync_folder(hq, stick).refused
    assert "speaks for another shelter" in str(refusal)
    assert roll(hq) == []


def test_each_incident_has_its_own_roll(town, hq, shelter):
    api.check_in(shelter, NAME)
    roster_entries.publish(hq, Entry(1, 99, Incident("d" * 16)))
    town.carry(hq, shelter)
    api.check_in(shelter, "訓練の人")
    town.carry(shelter, hq)
    assert roll(hq) == [("三根小学校", "訓練の人", True)]
    roster_entries.publish(hq, Entry(1, 100, Incident(events_incident(shelter))))
    assert roll(hq) == ON_THE_ROLL


def events_incident(node):
    return node.db.execute("SELECT incident FROM events ORDER BY rowid").fetchall()[0][0]


def test_an_hq_in_a_new_epoch_gets_the_roll_again_and_outranks_the_lost_one(town, hq, shelter):
    notice = api.send_notice(hq, "初版", "文").message
    hq.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    backup = shutil.copytree(hq.home, town.path())
    for title in ("二版", "三版"):
        update(hq, notice.document_id, title=title)
    api.check_in(shelter, NAME)
    town.carry(shelter, hq, shelter)
    assert api.read_status(shelter).waiting == 0

    with api.open_home(backup, read_clock=Clock()) as restored:
        roster_entries.publish(restored, Entry(2, 1, restored.roster.town))
        update(restored, notice.document_id, title="復旧後")
        stick = town.carry(restored, shelter)
        assert (api.read_status(shelter).waiting, titles(shelter)) == (1, ["復旧後"])
        api.sync_folder(restored, stick)
        assert roll(restored) == ON_THE_ROLL
    api.sync_folder(shelter, stick)
    assert api.read_status(shelter).waiting == 0


def test_of_two_desks_that_have_not_met_the_later_word_stands(town, hq, shelter):
    other = town.add("shelter", "三根小学校")
    person = api.check_in(shelter, NAME).id
    town.carry(other, shelter, other)
    for step in (api.check_out, desk.check_back_in):
        town.advance(hours=1)
        step(shelter, person)
    town.advance(hours=5)
    api.check_out(other, person, to="自宅")
    town.carry(shelter, other, hq)
    assert roll(hq) == [("三根小学校", NAME, False)]


def test_a_node_joined_again_on_a_new_card_gets_its_roll_back(town, hq):
    api.enrol(hq, "shelter", "三根小学校", join_file := town.path(".join"))
    with api.join_home(town.path(), join_file) as lost:
        api.check_in(lost, NAME)
        stick = town.carry(lost)
    with api.join_home(town.path(), join_file) as again:
        api.sync_folder(again, stick)
        assert roll(again) == ON_THE_ROLL


class TestARevokedNode:
    def test_is_replaced_by_one_that_can_check_its_people_out(self, town, hq, shelter):
        api.check_in(shelter, NAME)
        town.carry(shelter, hq)
        api.check_in(shelter, "後から")
        api.revoke(hq, shelter.member)
        replacement = town.add("shelter", "三根小学校")
        town.carry(shelter, hq)
        sealed_rolls.accept_held(hq, enrolment.find_member(hq, "三根小学校", revoked=True))
        town.carry(hq, replacement)
        for name in (NAME, "後から"):
            api.check_out(replacement, name)
        town.carry(replacement, hq)
        assert [present for _, _, present in roll(hq)] == [False, False]

    def test_cannot_slip_past_the_hold_through_its_places_other_node(self, town, hq, shelter):
        stolen = town.add("shelter", "三根小学校")
        town.carry(hq, shelter)
        api.revoke(hq, stolen.member)
        api.check_in(stolen, "偽")
        town.carry(stolen, shelter)
        town.add("shelter", "三根小学校")
        town.carry(hq, shelter, hq)
        assert (roll(hq), [held.name for held in sealed_rolls.list_held(hq)]) == ([], ["偽"])

    def test_has_its_unseen_records_held_until_a_person_accepts_them(
        self, town, hq, ferry, shelter
    ):
        api.check_in(shelter, NAME)
        town.carry(shelter, hq)
        api.check_in(shelter, "後から")
        api.revoke(hq, shelter.member)
        town.carry(hq, ferry, shelter, ferry)
        town.carry(ferry, hq, shelter)
        assert roll(hq) == ON_THE_ROLL
        assert [held.name for held in sealed_rolls.list_held(hq)] == ["後から"]
        assert (api.read_status(shelter).revoked, api.read_status(shelter).waiting) == (True, 1)

        assert sealed_rolls.accept_held(hq, shelter.member) == 1
        town.carry(hq, shelter)
        assert (len(roll(hq)), api.read_status(hq).held, api.read_status(shelter).waiting) == (
            2,
            0,
            0,
        )

    def test_cannot_read_what_its_place_writes_afterwards(self, town, hq, shelter):
        stolen = town.add("shelter", "三根小学校")
        api.revoke(hq, stolen.member)
        town.carry(hq, shelter)
        api.check_in(shelter, NAME)
        town.carry(shelter, stolen, hq)
        assert (roll(stolen), roll(hq)) == ([], ON_THE_ROLL)

    def test_cannot_change_the_roll_of_its_places_other_node(self, town, hq, shelter):
        stolen = town.add("shelter", "三根小学校")
        api.check_in(stolen, NAME)
        town.carry(stolen, shelter, hq)
        api.revoke(hq, stolen.member)
        api.check_out(stolen, NAME)
        town.carry(stolen, hq, shelter)
        assert roll(shelter) == roll(hq) == ON_THE_ROLL
