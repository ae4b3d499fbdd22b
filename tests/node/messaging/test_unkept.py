"""What people are shown while the disk will take nothing."""

import sqlite3
from contextlib import suppress

import pytest

from kit import node as api
from kit.node.equipment.scenes import Lookout
from kit.node.exchange import deliveries
from kit.node.membership import roster_entries
from kit.node.messaging import message_store, news, unkept
from kit.node.updates import holds
from tests.node.air import station
from tests.node.exchange.test_room import fill_disk
from tests.town import lift, send, telegram, titles
from tests.wire import meet

# Too long to fit in any page that the home already has.
ORDER = {"hazard": "flood", "districts": ["全域"], "text": "本文" * 200}


def shown(node):
    return [(it.message.kind, it.state) for it in news.read(node).alerts]


def by_link(town, node):
    fill_disk(node)
    meet(node, town.hq)


def by_stick(town, node):
    fill_disk(node)
    assert api.sync_folder(node, town.carry(town.hq)).refused


def by_stick_to_a_read_only_card(town, node):
    station.fill_disk(node)
    with suppress(sqlite3.OperationalError, api.Refusal):
        api.sync_folder(node, town.carry(town.hq))


def by_broadcast(town, node):
    station.fill_disk(node)
    station.Television(node).watch(station.air(town.hq))


@pytest.mark.parametrize("bring", [by_link, by_stick, by_stick_to_a_read_only_card, by_broadcast])
def test_an_order_that_cannot_be_stored_is_shown_and_rouses_the_devices(town, hq, shelter, bring):
    send(hq, "evacuate", **ORDER)
    bring(town, shelter)
    assert (titles(shelter), shown(shelter)) == ([], [("order", "in_force")])
    assert [it.standing.grade.name for it in Lookout(shelter).look().calls] == ["evacuate"]


def test_a_lift_that_cannot_be_stored_ends_the_warning_that_was(town, hq, shelter):
    town.issue(telegram({"320": "52"}))
    town.carry(hq, shelter)
    town.advance(minutes=5)
    town.issue(telegram({"320": "60"}, hq.now().wall))
    by_broadcast(town, shelter)
    assert shown(shelter) == [("tsunami", "lifted")]


def test_it_is_not_signed_for_until_it_is_stored_and_a_stored_lift_ends_it(town, hq, shelter):
    order = send(hq, "evacuate", **ORDER).message
    by_link(town, shelter)
    assert [it.has for it in deliveries.list_shelters(hq)] == [()]
    fill_disk(shelter, 10_000)
    lift(hq, order.document_id)
    town.carry(hq, shelter)
    assert shown(shelter) == [("order", "lifted")]


def test_an_order_for_a_set_time_begins_though_the_clock_stopped_in_a_power_cut(town, hq, shelter):
    hq.read_clock.advance(hours=3)
    shelter.read_clock.restart()
    send(hq, "evacuate", at="12:10", **ORDER)
    by_broadcast(town, shelter)
    assert shown(shelter) == []
    town.advance(minutes=10)
    assert shown(shelter) == [("order", "in_force")]


def test_no_update_restarts_a_node_whose_warning_is_only_in_memory(town, hq, shelter):
    send(hq, "evacuate", **ORDER)
    by_stick(town, shelter)
    fill_disk(shelter, 10_000)
    assert holds.reason(shelter) == "warning"


def test_nor_one_whose_lift_is_since_the_warning_would_come_back(town, hq, shelter):
    town.issue(telegram({"320": "52"}))
    town.carry(hq, shelter)
    town.advance(minutes=5)
    town.issue(telegram({"320": "60"}, hq.now().wall))
    by_broadcast(town, shelter)
    town.advance(hours=1)
    assert holds.reason(shelter) == "warning"


def test_an_order_is_held_though_a_refusal_undid_its_batch_first(town, hq, shelter, monkeypatch):
    def half_take(node, *_):
        node.db.execute("UPDATE state SET value = value")
        raise api.Refusal("trust.altered")

    town.add("ferry", "軽トラ")
    send(hq, "evacuate", **ORDER)
    monkeypatch.setattr(roster_entries, "take", half_take)
    by_stick(town, shelter)
    assert (titles(shelter), shown(shelter)) == ([], [("order", "in_force")])


def test_neither_a_forgery_nor_another_towns_order_is_held(town, hq, shelter, other_town):
    ours = message_store.signed(hq, send(hq, "evacuate", **ORDER).message)
    theirs = message_store.signed(other_town.hq, send(other_town.hq, "evacuate", **ORDER).message)
    station.fill_disk(shelter)
    forged = ours.replace("本文".encode(), "偽物".encode())
    station.Television(shelter).watch(station.carrying(forged, theirs))
    assert shown(shelter) == []


def test_only_the_latest_are_held(town, hq, shelter, monkeypatch):
    monkeypatch.setattr(unkept, "MOST_HELD", 2)
    for title in "一二三":
        unkept.hold(shelter, api.send_notice(hq, title, "本文").message)
    assert {it.message.title for it in unkept.list_alerts(shelter)} == {"二", "三"}


def test_stored_warnings_are_read_again_by_new_code_though_the_disk_takes_no_summary(
    town, hq, shelter, monkeypatch
):
    send(hq, "evacuate", **ORDER)
    town.carry(hq, shelter)
    monkeypatch.setattr(message_store, "reader", lambda _: "a later release")
    station.fill_disk(shelter)
    assert shown(shelter) == [("order", "in_force")]
    assert len(Lookout(shelter).look().calls) == 1
    station.empty_disk(shelter)
    Lookout(shelter).look()
    assert shelter.db.execute("SELECT reader FROM summaries").fetchall() == [("a later release",)]
