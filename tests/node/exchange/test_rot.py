"""A worn card flips a bit in a stored bundle."""

import pytest

from kit import node as api
from kit.node import log
from tests.town import offered, roll, rot, telegram, titles
from tests.wire import meet


@pytest.mark.parametrize("service", ["roster", "messages", "roll", "reports", "receipts"])
@pytest.mark.parametrize("whose", [0, 1, 2], ids=["hq", "ferry", "shelter"])
@pytest.mark.parametrize("carrier", ["link", "stick"])
def test_nothing_is_lost_and_the_next_warning_gets_through(
    town, hq, ferry, shelter, carrier, whose, service
):
    def drive(*stops):
        for stop in stops:
            meet(ferry, stop) if carrier == "link" else town.carry(ferry, stop, ferry)

    api.send_notice(hq, "給水", "本文")
    api.check_in(shelter, "甲")
    drive(hq, shelter, hq)
    api.check_in(shelter, "乙")
    api.send_notice(hq, "配食", "本文")
    worn = (hq, ferry, shelter)[whose]
    for key in offered(worn, service):
        rot(worn, key)
    town.carry(worn)
    town.issue(telegram({"320": "53"}))
    drive(hq, shelter, hq, shelter)
    assert (len(roll(hq)), sorted(titles(shelter))) == (2, ["給水", "表題", "配食"])
    assert [api.read_status(node).waiting for node in (hq, ferry, shelter)] == [0, 0, 0]


def test_a_shelter_does_not_take_a_rotted_roll_for_delivered(town, hq, shelter):
    meet(shelter, hq)
    api.check_in(shelter, "見本")
    rot(shelter, *offered(shelter, "roll"))
    town.carry(shelter)
    assert api.read_status(shelter).hq_has_roll is False
    meet(shelter, hq)
    assert (len(roll(hq)), api.read_status(shelter).hq_has_roll) == (1, True)
    assert "log.rotted" in [line.phrase.key for line in log.read_log(shelter)]


def test_a_join_file_has_the_whole_roster_though_hqs_copy_had_rotted(town, hq, shelter):
    for key in offered(hq, "roster"):
        rot(hq, key)
    assert shelter.id in town.add("ferry", "配食車").roster.members
