from datetime import UTC, datetime, timedelta

import pytest

from dtn import folder
from kit import node as api
from kit.node import timekeeping
from kit.node.exchange import outbox
from tests.town import START, bundle_files, roll, states, telegram, titles
from tests.wire import meet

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
    assert {primary.created for primary in primaries if primary.source == own} == {0}


def test_trust_ends_with_a_restart_and_returns_with_hqs_next_word(town, hq, shelter):
    town.advance(hours=1)
    shelter.read_clock.restart()
    town.advance(minutes=10)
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


def test_a_shelter_that_wakes_months_behind_takes_hqs_time(town, hq, shelter):
    api.send_notice(hq, "古い", "本文")
    town.carry(hq, shelter)
    hq.read_clock.advance(days=90)
    shelter.read_clock.restart()
    api.send_notice(hq, "新しい", "本文")
    town.carry(hq, shelter)
    assert (titles(shelter), shelter.now().trusted) == (["新しい"], False)


def test_hqs_clock_leaping_ahead_takes_nothing_down_at_a_shelter(town, hq, shelter):
    api.send_notice(hq, "前", "本文")
    town.carry(hq, shelter)
    hq.read_clock.set(START + timedelta(days=365))
    api.send_notice(hq, "後", "本文")
    town.carry(hq, shelter)
    assert titles(shelter) == ["後", "前"]


def test_a_shelter_recovers_when_hq_puts_its_clock_back(town, hq, shelter):
    shelter.read_clock.restart()
    hq.read_clock.set(START + timedelta(days=365))
    api.send_notice(hq, "未来", "本文")
    stale_stick = town.carry(hq, shelter)
    hq.read_clock.set(START)
    town.advance(minutes=10)
    api.send_notice(hq, "今", "本文")
    town.carry(hq, shelter)
    api.sync_folder(shelter, stale_stick)
    status = api.read_status(shelter)
    assert ("今" in titles(shelter), status.clock_trusted, status.hq_last_heard) == (
        True,
        True,
        START + timedelta(minutes=10),
    )


def test_hq_is_told_when_its_clock_is_unset_or_behind_a_shelters(town, hq, shelter):
    assert timekeeping.doubt_at_hq(hq) is None
    shelter.read_clock.advance(days=3)
    api.check_in(shelter, "見本")
    town.carry(shelter, hq)
    assert timekeeping.doubt_at_hq(hq).values == {"name": "三根小学校"}
    hq.read_clock.advance(days=3)
    assert timekeeping.doubt_at_hq(hq) is None
    hq.read_clock.set(WRONG_TIMES[0])
    assert timekeeping.doubt_at_hq(hq).key == "alert.clock_unset"


def stop_for_a_week(town, node):
    """A Raspberry Pi wakes with the time at which it went off."""
    then = node.now().wall
    town.advance(days=7)
    node.read_clock.restart()
    node.read_clock.set(then)


@pytest.mark.parametrize("minutes_up", [0, 3, 60])
@pytest.mark.parametrize("way", ["stick", "file"])
def test_a_word_from_before_a_power_cut_confirms_no_clock_that_stopped(
    town, hq, shelter, way, minutes_up
):
    town.advance(minutes=1)
    notice = api.send_notice(hq, "給水", "15時から").message
    stick, file = town.carry(hq), town.export(notice)
    stop_for_a_week(town, shelter)
    town.advance(minutes=minutes_up)
    api.sync_folder(shelter, stick) if way == "stick" else api.receive_alert(shelter, file)
    assert not shelter.now().trusted


def test_a_word_that_its_ferry_held_for_a_week_confirms_no_clock_that_agrees_by_chance(
    town, hq, shelter, ferry
):
    then = shelter.now().wall
    town.advance(hours=1)
    api.send_notice(hq, "給水", "15時から")
    meet(ferry, hq)
    stop_for_a_week(town, shelter)
    shelter.read_clock.set(then)
    town.advance(hours=1)
    meet(ferry, shelter)
    assert (shelter.now().wall, shelter.now().trusted) == (START + timedelta(hours=1), False)


def test_a_peer_confirms_a_good_clock_that_an_old_word_could_not(town, hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    shelter.read_clock.restart()
    town.carry(hq, shelter)
    assert not shelter.now().trusted
    timekeeping.hear_peer(shelter, timekeeping.time_for_peers(hq))
    assert shelter.now().trusted
