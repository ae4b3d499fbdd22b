"""One action does no more as the town's records grow. Work is counted, and never timed."""

import tracemalloc
from datetime import timedelta

import pytest

from dtn.store import Label
from kit import node as api
from kit.broadcast import carousel, packing
from kit.broadcast.fdt import Content
from kit.node.drilling import drills
from kit.node.exchange import duties, outbox, receipts
from kit.node.gateway import airings
from kit.node.rolls import bookmarks
from kit.node.rolls import roll as desk
from kit.node.routing.dispatch import Dispatcher
from kit.roll import events
from tests.town import START, admit, telegram


@pytest.fixture
def calls_of(monkeypatch):
    def watch(owner, name):
        calls, real = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or real(*given))
        return calls

    return watch


def come_and_go(node, count):
    people = admit(node, *(f"見本 {it}" for it in range(count)), consent=False)
    desk.leave(node, [it.id for it in people], "")


def test_a_check_in_at_a_drill_does_not_read_the_real_roll_again(hq, calls_of):
    come_and_go(hq, 30)
    drills.start(hq)
    read = calls_of(events, "decode")
    api.check_in(hq, "訓練 参加者")
    assert len(read) < 30


def test_an_exchange_after_a_drill_reads_only_what_is_new(hq, calls_of):
    drills.start(hq)
    for _ in range(10):
        come_and_go(hq, 1)
    drills.turn_real(hq)
    api.check_in(hq, "本番 避難者")
    statements, read = [], calls_of(events, "decode")
    hq.db.conn.set_trace_callback(statements.append)
    drills.settle(hq)
    assert not read and sum("FROM json_each" in it for it in statements) < 10


def test_a_bookmark_is_void_once_its_terms_change_or_the_rows_are_numbered_afresh(hq):
    api.check_in(hq, "見本 太郎")
    assert [bookmarks.advance(hq, "duty", [terms]) for terms in "aabb"] == [0, 2, 0, 2]
    hq.db.execute("DELETE FROM events")
    admit(hq, "見本 花子", "見本 次郎")
    assert [bookmarks.advance(hq, "duty", ["b"]) for _ in range(2)] == [0, 4]


def test_a_roll_is_counted_rightly_as_it_grows_past_a_note_and_is_erased(hq):
    real = hq.roster.real.id
    admit(hq, *(f"見本 {it}" for it in range(300)))
    assert [bookmarks.count(hq, it) for it in (real, real, "another", real)] == [600, 600, 0, 600]
    api.check_in(hq, "見本 太郎")
    assert bookmarks.count(hq, real) == 602
    hq.db.execute("DELETE FROM events WHERE rowid > 10")
    admit(hq, *(f"別人 {it}" for it in range(300)))
    assert bookmarks.count(hq, real) == 610


def test_an_exchange_in_a_drill_costs_the_database_no_more_for_a_larger_register(hq):
    def steps_in_a_drill():
        drills.start(hq)
        duties.answer(hq)
        hq.db.conn.set_progress_handler(lambda: steps.append(1), 10)
        steps = []
        duties.answer(hq)
        hq.db.conn.set_progress_handler(None, 0)
        drills.end(hq)
        return len(steps)

    come_and_go(hq, 200)
    few = steps_in_a_drill()
    come_and_go(hq, 600)
    assert steps_in_a_drill() < 1.5 * few


def test_signing_for_a_full_store_does_not_list_it_in_memory(hq):
    with hq.transaction():
        receipts.send(hq)
        for number in range(2000):
            bundle = outbox.sign(hq, "later", b"%d" % number)
            outbox.keep(hq, bundle, Label(bundle.key, outbox.UNKNOWN_PRIORITY))
        tracemalloc.start()
        receipts.send(hq)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < 100 * 2000


def test_a_packet_is_chosen_without_asking_every_message(calls_of):
    contents = (Content(f"{it}.xml", "text/xml", packing.pack(b"%d" % it)) for it in range(100))
    turning = carousel.Carousel(1, 291, 66, 1)
    turning.load([carousel.Item(it, carousel.Lane.RANK_3) for it in contents])
    asked = calls_of(carousel._Slot, "claim")
    assert all(turning.next(it / 66, 10**12) for it in range(200))
    assert len(asked) < 5 * 200


def test_a_revision_costs_the_database_no_more_than_the_one_before(town, hq):
    counts = []
    for minute in range(8):
        hq.db.conn.set_trace_callback((statements := []).append)
        town.issue(telegram({"320": "51"}, START - timedelta(minutes=10 - minute)))
        counts.append(sum(it.startswith("UPDATE bundles") for it in statements))
    assert counts[-1] == counts[2]


def test_gateways_reports_are_read_only_when_something_has_been_written(town, hq, calls_of):
    town.add("gateway", "予備局")
    dispatcher = Dispatcher(hq, ["予備局"])
    assert dispatcher.step() and dispatcher.step()
    read = calls_of(airings, "latest")
    assert dispatcher.step() and not read
