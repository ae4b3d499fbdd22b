"""A card that is cloned, restored from a backup, or joined twice."""

import shutil

import pytest

from kit import node as api
from kit.node import log
from kit.node.exchange import outbox
from kit.node.reporting import lineage, reports
from tests.town import offered, roll, telegram, titles
from tests.wire import Wire, meet


def names(node):
    return sorted(name for _, name, _ in roll(node))


def by_stick(town):
    return lambda caller, *stops: [town.carry(caller, stop, caller) for stop in stops]


@pytest.fixture(params=["link", "stick"])
def visit(request, town):
    return meet if request.param == "link" else by_stick(town)


def test_bundles_of_one_instant_a_restart_and_a_clone_all_have_ids_of_their_own(town, shelter):
    made = []
    for node in (shelter, town.copy(shelter)):
        for _ in range(2):
            made += [outbox.sign(node, "later", b"same").primary for _ in range(100)]
            node.read_clock.restart()
    assert len({(it.source, it.created, it.sequence) for it in made}) == 400


def test_both_of_a_cloned_card_are_merged_and_hq_is_told(town, hq, shelter, ferry, visit):
    clone = town.copy(shelter)
    for round_ in "12":
        api.check_in(shelter, f"甲{round_}")
        api.check_in(clone, f"乙{round_}")
        visit(ferry, shelter, hq, clone, hq, shelter, clone)
    assert names(hq) == names(shelter) == names(clone) == ["乙1", "乙2", "甲1", "甲2"]
    assert api.read_status(hq).cloned == (shelter.id,)
    assert "三根小学校" in reports.clone_warnings(hq)[0].say("ja")
    assert [line.phrase.key for line in log.read_log(hq)].count("log.forked") == 1


def test_restarts_and_a_move_to_a_new_machine_are_no_clone(town, hq, shelter):
    for count in (1, 3, lineage.MAX_LIVES + 5):
        for _ in range(count):
            shelter.read_clock.restart()
            town.advance(minutes=1)
            town.carry(shelter)
        meet(shelter, hq)
    meet(town.copy(shelter), hq)
    assert api.read_status(hq).cloned == ()
    assert "log.forked" not in [line.phrase.key for line in log.read_log(hq)]


def test_a_restored_shelter_gets_back_what_it_wrote_since(town, hq, shelter, ferry, visit):
    backup = town.copy(shelter)
    api.check_in(shelter, "甲")
    visit(ferry, shelter, hq, shelter)
    assert offered(ferry, "roll") == []
    api.check_in(backup, "乙")
    visit(ferry, backup, hq, backup)
    assert names(hq) == names(backup) == ["乙", "甲"]


def test_a_restored_hq_gets_back_what_it_had_signed_for(town, hq, shelter, ferry, visit):
    visit(ferry, hq)
    backup = town.copy(hq)
    api.check_in(shelter, "甲")
    api.send_notice(hq, "給水", "本文")
    visit(ferry, shelter, hq, shelter)
    assert offered(shelter, "roll") == []
    visit(ferry, backup, shelter, backup)
    assert (names(backup), titles(backup)) == (["甲"], ["給水"])


def test_a_database_put_back_under_a_machine_that_never_restarted(town, hq, shelter):
    backup = town.copy(shelter)
    for name in "甲乙丙":
        api.check_in(shelter, name)
        meet(shelter, hq)
    shelter.close()
    shutil.copyfile(backup.home / "tasuki.db", shelter.home / "tasuki.db")
    with api.open_home(shelter.home, read_clock=shelter.read_clock) as restored:
        meet(restored, hq)
        assert len(names(restored)) == 3


def test_the_warning_passes_when_only_one_machine_goes_on(town, hq, shelter):
    backup = town.copy(shelter)
    api.check_in(shelter, "甲")
    meet(hq, shelter, backup)
    assert api.read_status(hq).cloned
    town.advance(days=4)
    meet(hq, backup)
    town.carry(hq)
    assert (api.read_status(hq).cloned, offered(hq, "roll")) == ((), [])


def test_a_spare_hq_that_was_tried_once_and_shelved_can_take_over(town, hq, shelter, ferry):
    spare = town.copy(hq)
    meet(ferry, hq, spare, shelter, hq, spare, shelter)
    town.advance(days=30)
    api.check_in(shelter, "甲")
    meet(ferry, hq, shelter, hq, shelter)
    assert offered(shelter, "roll") == []
    meet(ferry, spare, shelter, spare)
    assert names(spare) == ["甲"]


def test_an_hq_put_back_that_runs_alone_for_a_while_gets_the_roll(town, hq, shelter, ferry):
    meet(ferry, hq, shelter)
    backup = town.copy(hq)
    api.check_in(shelter, "甲")
    meet(ferry, shelter, hq, shelter)
    hq.close()
    shutil.copyfile(backup.home / "tasuki.db", hq.home / "tasuki.db")
    with api.open_home(hq.home, read_clock=hq.read_clock) as restored:
        for _ in range(5):  # until it has written more reports than it lost
            town.advance(minutes=5)
            town.carry(restored)
        meet(ferry, restored, shelter, restored)
        assert names(restored) == ["甲"]


def test_a_card_that_died_just_after_giving_its_roll_gets_it_back(town, hq, shelter, ferry):
    meet(ferry, shelter, hq, shelter)
    backup = town.copy(shelter)
    api.check_in(shelter, "甲")
    Wire(ferry, shelter).run(until=lambda: offered(ferry, "roll"))
    meet(ferry, hq, backup)
    assert names(backup) == ["甲"]


def test_a_slow_boat_brings_a_dead_cards_last_roll_to_its_successor(town, hq, shelter, ferry):
    boat, backup = town.add("ferry", "船"), town.copy(shelter)
    api.check_in(shelter, "甲")
    meet(ferry, shelter, hq)
    api.check_in(shelter, "乙")
    meet(boat, shelter)
    town.advance(days=4)
    meet(ferry, backup, hq, backup)
    assert names(backup) == ["甲"]
    meet(boat, hq)
    meet(ferry, hq, backup, hq, backup)
    assert names(backup) == ["乙", "甲"]


def test_hq_does_not_credit_a_restored_card_with_what_the_lost_one_had(town, hq, shelter):
    backup = town.copy(shelter)
    town.issue(telegram({"320": "53"}))
    meet(shelter, hq)
    town.advance(days=4)
    town.carry(backup, hq)
    assert (api.read_status(hq).shelters[0].tally, api.read_status(hq).waiting) == ("0/1", 1)
    meet(backup, hq)
    assert (api.read_status(hq).shelters[0].tally, api.read_status(hq).waiting) == ("1/1", 0)


def test_a_restored_hq_is_heard_though_the_lost_one_had_said_more(town, hq, shelter):
    backup = town.copy(hq)
    for _ in range(24):
        town.advance(minutes=5)
        meet(shelter, hq)
    for _ in range(2):
        town.advance(days=1)
        meet(shelter, backup)
    assert api.read_status(shelter).hq_last_heard == backup.now().wall
