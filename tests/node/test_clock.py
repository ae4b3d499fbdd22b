from datetime import UTC, datetime, timedelta

import pytest

from dtn import folder
from kit import node as api
from kit.node import outbox
from tests.town import START, bundle_files, roll, states, telegram, titles

WRONG_TIMES = [datetime(1970, 1, 1, tzinfo=UTC), START + timedelta(days=3650)]


@pytest.mark.parametrize("wrong", WRONG_TIMES)
@pytest.mark.parametrize("whose", [0, 1, 2], ids=["hq", "ferry", "shelter"])
def test_one_wrong_clock_loses_no_message_and_no_person(town, hq, ferry, shelter, whose, wrong):
    (hq, ferry, shelter)[whose].read_clock.set(wrong)
    town.issue(telegram({"320": "51"}))
    api.send_notice(hq, "給水", "15時から")
    api.check_in(shelter, "見本", birth="2027-02-01")
    town.carry(hq, ferry, shelter, ferry, hq)
    assert titles(shelter) == ["表題", "給水"]
    assert roll(hq) == [("三根小学校", "見本", True)]


@pytest.mark.parametrize("wrong", WRONG_TIMES)
def test_a_doubtful_clock_is_admitted_and_dates_no_bundle(town, shelter, wrong):
    assert api.read_status(shelter).clock_trusted
    shelter.read_clock.set(wrong)
    assert not api.read_status(shelter).clock_trusted
    api.check_in(shelter, "見本")
    primaries = [folder.read(file).primary for file in bundle_files(town.carry(shelter))]
    own = outbox.node_endpoint(shelter.id)
    assert [primary.created for primary in primaries if primary.source == own] == [0]


def test_trust_ends_with_a_restart_and_returns_with_hqs_next_word(town, hq, shelter):
    town.advance(hours=1)
    shelter.read_clock.restart()
    assert not shelter.now().trusted
    api.send_notice(hq, "給水", "15時から")
    town.carry(hq, shelter)
    assert shelter.now().trusted


def test_a_slow_ferry_does_not_cast_doubt_on_a_good_clock(town, hq, shelter):
    town.advance(hours=1)
    api.send_notice(hq, "給水", "15時から")
    stick = town.carry(hq)
    town.advance(hours=6)
    api.sync_folder(shelter, stick)
    assert shelter.now().trusted
    assert api.read_status(shelter).hq_last_heard == START + timedelta(hours=1)


@pytest.mark.parametrize("ahead", [timedelta(0), timedelta(days=3650)])
def test_a_notice_expires_on_time_across_a_power_cut(town, hq, shelter, ahead):
    shelter.read_clock.set(START + ahead)
    town.advance(minutes=1)
    api.send_notice(hq, "給水", "15時から")
    town.carry(hq, shelter)
    town.advance(hours=47)
    shelter.read_clock.restart()
    assert states(shelter) == ["in_force"]
    town.advance(hours=2)
    assert states(shelter) == ["expired"]
