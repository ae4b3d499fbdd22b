import pytest

from kit import node as api
from kit.node import Refusal
from kit.node.exchange.outbox import Service
from kit.node.places import supplies
from kit.node.rolls import drafts, enquiries, incidents, printing
from kit.roll.events import Details
from kit.trust.roster import Totals
from tests.town import admit, offered, on_disk, pass_of, roll, rot, scan

NAME = "消える 名前"


@pytest.fixture
def evacuee(town, hq, shelter, second, ferry):
    [it] = admit(shelter, NAME, consent=True, phone="090-7777-8888")
    supplies.ask(shelter, "medicine", "1", "now", f"{NAME}の薬")
    town.carry(shelter, ferry, hq, second, ferry)
    return it


def test_hq_does_not_close_over_people_unless_forced(hq, evacuee):
    with pytest.raises(Refusal, match="still checked in"):
        incidents.close(hq)
    assert len(roll(hq)) == 1


def test_each_node_erases_its_personal_data_and_keeps_the_totals(
    town, hq, shelter, second, ferry, evacuee
):
    for node in (hq, shelter, second):  # as where an earlier release left names in free pages
        node.db.execute("PRAGMA secure_delete = OFF")
    with drafts.claim(shelter.home) as slot:
        slot.save(drafts.Draft({evacuee.id: Details(name=NAME)}))
    printing.in_home(shelter, "care.html").write_text(NAME)
    nodes = (hq, shelter, second, ferry)
    assert [NAME.encode() in on_disk(it.home) for it in nodes] == [True, True, True, False]
    incidents.close(hq, force=True)
    town.carry(*nodes)
    for node in nodes:
        stored = on_disk(node.home)
        assert [it for it in (NAME, evacuee.id, evacuee.phone) if it.encode() in stored] == []
        assert offered(node, Service.ROLL) == []
        [past] = incidents.list_past(node)
        assert (past.erased, past.totals["三根小学校"]) == (True, Totals(stayed=1, present=1))


def test_no_late_ferry_brings_it_back(town, hq, shelter, second):
    sibling = town.add("shelter", "三根小学校")
    admit(shelter, NAME, consent=True)
    late = [town.carry(shelter, hq)]
    late.append(town.carry(sibling, shelter))  # sealed anew, for the sibling
    incidents.close(hq, force=True)
    town.carry(hq, second, shelter, hq, shelter)
    for node in (hq, shelter, second):
        for stick in late:
            assert api.sync_folder(node, town.duplicate(stick)).refused == ()
        assert (roll(node), enquiries.enquire(node, NAME)) == ([], [])
        assert NAME.encode() not in on_disk(node.home)


def test_a_shelter_keeps_what_hq_lacks_until_hq_has_signed_for_it(town, hq, shelter, evacuee):
    admit(shelter, "最後の人")
    incidents.close(hq, force=True)
    stick = town.carry(hq, shelter)
    assert "最後の人".encode() in on_disk(shelter.home)
    assert not incidents.list_past(shelter)[0].erased

    api.sync_folder(hq, stick)
    assert (roll(hq), [it.name for it in incidents.list_late(hq)]) == ([], ["最後の人"])
    assert api.read_status(hq).late == 1
    api.sync_folder(shelter, stick)
    assert "最後の人".encode() not in on_disk(shelter.home)
    assert incidents.erase_late(hq) == 1
    assert "最後の人".encode() not in on_disk(hq.home)


def test_a_node_keeps_what_a_lost_neighbour_never_got_to_hq(town, hq, shelter):
    lost = town.add("shelter", "三根小学校")
    town.carry(hq, shelter, hq)
    admit(lost, NAME)
    town.carry(lost, shelter)
    incidents.close(hq)
    stick = town.carry(hq, shelter)
    assert NAME.encode() in on_disk(shelter.home)
    api.sync_folder(hq, stick)
    assert [it.name for it in incidents.list_late(hq)] == [NAME]


def test_the_next_incident_has_a_roll_of_its_own_and_the_same_passes(town, hq, shelter, evacuee):
    text = pass_of(shelter, evacuee)
    incidents.close(hq, force=True)
    town.carry(hq, shelter)
    scan(shelter, text)
    town.carry(shelter, hq, shelter)
    assert roll(hq) == roll(shelter) == [("三根小学校", NAME, True)]
    assert supplies.list_supplies(hq) == []


def test_a_revoked_nodes_held_records_go_with_the_rest(town, hq, shelter):
    admit(shelter, NAME)
    api.revoke(hq, shelter.member)
    town.carry(shelter, hq)
    with pytest.raises(Refusal, match="held"):
        incidents.close(hq)
    incidents.close(hq, force=True)
    assert NAME.encode() not in on_disk(hq.home)


def test_a_roll_that_rots_while_it_waits_is_sealed_again_before_it_is_erased(town, hq, shelter):
    admit(shelter, NAME)
    incidents.close(hq)
    town.carry(hq, shelter)
    for key in offered(shelter, Service.ROLL):
        rot(shelter, key)
    town.carry(shelter, shelter, hq)
    assert [it.name for it in incidents.list_late(hq)] == [NAME]


def test_a_restored_hq_is_given_what_its_lost_self_had_signed_for(town, hq, shelter):
    town.carry(shelter, hq)
    restored = town.copy(hq)
    admit(shelter, NAME)
    town.carry(shelter, hq, shelter)
    incidents.close(restored)
    town.carry(restored, shelter, restored)
    assert [it.name for it in incidents.list_late(restored)] == [NAME]


def test_those_who_came_after_a_close_that_was_heard_late_stay_on_the_roll(
    town, hq, shelter, evacuee
):
    incidents.close(hq, force=True)
    town.advance(days=30)
    admit(shelter, "本番の人", needs=("medical",), protected=True)
    town.carry(hq, shelter, hq, shelter)
    for node in (hq, shelter):
        assert [(it.name, it.present, it.protected) for it in api.list_people(node)] == [
            ("本番の人", True, True)
        ]
        assert NAME.encode() not in on_disk(node.home)
    assert incidents.list_late(hq) == []


def test_hq_can_put_someone_who_came_late_back_at_their_shelter(town, hq, shelter):
    admit(shelter, NAME)
    incidents.close(hq)
    town.carry(hq, shelter, hq)
    assert incidents.restore_late(hq) == 1
    town.carry(hq, shelter)
    assert roll(hq) == roll(shelter) == [("三根小学校", NAME, True)]
