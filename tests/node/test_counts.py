import asyncio
import json
import sqlite3
from datetime import timedelta

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from kit import node as api
from kit.cli.console import Console
from kit.cli.counts import counts
from kit.node import log
from kit.node.backbone import admitting, connection, folders, subjects, tickets
from kit.node.clock import system_clock
from kit.node.counts import overview, own, sharing, shelf, summaries
from kit.node.counts.sharing import Publisher, Reader
from kit.node.counts.summaries import Count, Order, Summary
from kit.node.drilling import drills
from kit.node.membership import backups, introducing
from kit.node.places import sites, supplies, tallies
from kit.node.rolls import incidents
from kit.words import Refusal
from tests.town import START, admit
from tests.web.prefecture_scene import shelve

PASSPHRASE = "a long enough passphrase"


@pytest.fixture
def give_tickets(tmp_path):
    """Of a backbone whose servers are never started."""

    def give(*nodes, name="backbone"):
        if not (folder := tmp_path / name).exists():
            folders.init(folder, ["127.0.0.1:4222"])
        paths = admitting.admit(folder, [*map(introducing.own_party, nodes)], tmp_path / "tickets")
        for node, path in zip(nodes, paths, strict=True):
            tickets.join(node, tickets.read(node, path))

    return give


@pytest.fixture
def tokyo(make_town, hq, give_tickets):
    prefecture = make_town(name="東京都", area="130001").hq
    give_tickets(prefecture, hq)
    return prefecture


def this_machines(*_):
    return system_clock


def published(hq, publisher=None):
    return asyncio.run((publisher or Publisher(hq)).next())


def deliver(data, sender, to, *, stored=None):
    reader = Reader(to)
    reader.take(subjects.counts(sender.id), data, stored or to.now().wall)
    reader.tray.write()


def people(node):
    return {it.name: it.present for it in overview.read(node).towns}


def restored(town):
    backups.back_up(town.hq, backup := town.path(".backup"), PASSPHRASE)
    clock = type(town.hq.read_clock)(START - timedelta(days=400))
    town.nodes.append(backups.restore(town.path(), backup, PASSPHRASE, read_clock=clock))
    return town.nodes[-1]


def test_the_bytes_hold_each_shelters_figures_and_nothing_of_any_person(town, hq, shelter, tokyo):
    town.add("shelter", "末吉公民館")
    receiver = town.add("receiver", "見本 花子の家")
    sites.add(hq, "三根小学校", capacity="400", address="三根1番地")
    card = {"birth": "1931-02-03", "needs": ("pregnancy",), "note": "透析", "protected": True}
    admit(shelter, "見本 太郎", "見本 次郎", **card)
    tallies.count_heads(shelter, "5")
    supplies.ask(shelter, "medicine", "3", "now", "インスリン")
    town.carry(hq, receiver, shelter, hq)
    sent, now_ms = json.loads(published(hq)), hq.read_clock().unix_ms
    del sent["signature"]
    assert sent == {
        "version": 1,
        "certificate_pem": tickets.held(hq).certificate_pem,
        "summary": {
            "order": [0, "", now_ms],
            "unix_ms": now_ms,
            "drill": False,
            "shelters": [
                ["三根小学校", 5, 1, 3, 400, now_ms],
                ["末吉公民館", None, 0, 0, None, None],
            ],
        },
    }


def test_it_is_sent_on_a_change_and_every_five_minutes_and_else_costs_no_write(
    town, hq, tokyo, monkeypatch
):
    monkeypatch.setattr(sharing, "_REST_PER_SECOND", 0)
    publisher = Publisher(hq)
    assert published(hq, publisher)
    town.add("ferry", "配食車")
    town.advance(minutes=4)
    writes = hq.db.conn.total_changes
    assert (published(hq, publisher), hq.db.conn.total_changes) == (None, writes)
    town.advance(minutes=1)
    assert published(hq, publisher)
    api.check_in(hq, "見本 太郎")
    deliver(published(hq, publisher), hq, tokyo)
    assert people(tokyo) == {"八丈町": 1}


def test_a_drill_is_in_no_total_and_a_closed_incidents_counts_go(town, hq, shelter, tokyo):
    shelve(tokyo, 1, "隣町", [("一小", 40, 100)])
    drills.start(hq)
    api.check_in(hq, "見本 太郎")
    deliver(published(hq), hq, tokyo)
    seen = overview.read(tokyo)
    assert (seen.real.present, [it.present for it in seen.drilling]) == (40, [1])
    drills.end(hq)
    town.advance(minutes=1)
    town.carry(hq, shelter)
    tallies.count_heads(shelter, "7")
    town.carry(shelter, hq)
    deliver(published(hq), hq, tokyo)
    assert overview.read(tokyo).real.present == 47
    town.advance(minutes=1)
    incidents.close(hq, force=True)
    deliver(published(hq), hq, tokyo)
    assert people(tokyo) == {"八丈町": None, "隣町": 40}


def test_an_older_summary_never_stands_whatever_the_clock_or_the_machine(town, hq, tokyo):
    api.check_in(hq, "見本 一郎")
    hq.read_clock.set(START + timedelta(days=900))
    first = published(hq)
    hq.read_clock.set(START)
    api.check_in(hq, "見本 二郎")
    for data in (first, published(hq), first):
        deliver(data, hq, tokyo)
    assert people(tokyo) == {"八丈町": 2}
    successor = restored(town)
    api.check_in(successor, "見本 三郎")
    for data in (published(successor), published(hq), published(hq)):
        deliver(data, hq, tokyo)
    assert people(tokyo) == {"八丈町": 3}


def test_an_old_copy_of_the_card_catches_up_with_what_it_had_sent(town, hq, tokyo):
    copy = town.copy(hq)
    hq.read_clock.advance(days=1)
    deliver(later := published(hq), hq, tokyo)
    api.check_in(copy, "見本 太郎")
    deliver(later, hq, copy)
    deliver(published(copy), hq, tokyo)
    assert people(tokyo) == {"八丈町": 1}


@pytest.mark.parametrize("told_by", ["ferry", "backbone"])
def test_a_replaced_hq_does_not_touch_the_backbone(town, hq, tokyo, told_by):
    successor = restored(town)
    if told_by == "ferry":
        town.carry(successor, hq)
    else:
        deliver(published(successor), hq, hq)
        assert "later restore" in log.read_log(hq)[-1].phrase.say("en")
    asyncio.run(sharing.duty(hq, client=None))
    assert not own.is_outranked(successor)


def test_only_what_the_sender_signed_under_our_backbones_certificate_is_taken(
    hq, other_town, tokyo, give_tickets
):
    api.check_in(hq, "見本 太郎")
    good, other = published(hq), other_town.hq
    give_tickets(other, name="another")
    bad = [
        (hq, good.replace(b'"drill":false', b'"drill":true'), "signature is wrong"),
        (other, good, "not that HQ's"),
        (other, published(other), Refusal("backbone.not_issued").say("en")),
        (hq, good.replace(b'"version":1', b'"version":2'), "later release"),
        (hq, good[:-9], "cannot be read"),
        (hq, b"[" * 100_000, "cannot be read"),
        (hq, good + b" " * summaries.MAX_BYTES, "cannot be read"),
    ]
    for sender, data, cause in bad:
        deliver(data, sender, tokyo)
        assert cause in log.read_log(tokyo)[-1].phrase.say("en")
    assert not shelf.has_any(tokyo)


def test_a_repeated_fault_is_logged_once_and_another_prefecture_is_not_kept(
    make_town, hq, tokyo, give_tickets
):
    give_tickets(far := make_town(name="函館市", area="012025").hq)
    reader = Reader(tokyo)
    reader.take(subjects.counts(hq.id), b"?", START)
    writes = tokyo.db.conn.total_changes
    reader.take(subjects.counts(hq.id), b"??", START)
    reader.take(subjects.counts(far.id), published(far), START)
    reader.tray.write()
    assert tokyo.db.conn.total_changes == writes


def test_the_largest_town_loses_the_ends_of_names_and_no_shelter(hq):
    key, count = hq.credentials.keys.signing, Count("𠮷" * 100, *[10**6] * 4, 2**44)
    summary = Summary(Order(), 0, False, (count,) * sites.MAX_SITES)
    data = summaries.encode(summary, "x" * 2000, key)
    read = summaries.check(summaries.unwrap(data), key.public_key())
    assert [it.heads for it in read.shelters] == [10**6] * sites.MAX_SITES
    with pytest.raises(Refusal, match="at most"):
        summaries.encode(replace(summary, shelters=(*summary.shelters, count)), "", key)
    negative = replace(summary, shelters=(replace(count, heads=-1),))
    with pytest.raises(Refusal, match="cannot be read"):
        summaries.check(summaries.unwrap(summaries.encode(negative, "", key)), key.public_key())


@pytest.mark.parametrize(
    ("sent", "stored", "age"),
    [(-3, -3, 3), (-900, 0, 0), (900, -3, 3), (0, -900, 0), (-3, 900, 3)],
)
def test_one_wrong_clock_does_not_change_a_summarys_age_in_hours(hq, tokyo, sent, stored, age):
    hq.read_clock.set(START + timedelta(hours=sent))
    api.check_in(hq, "見本 太郎")
    deliver(published(hq), hq, tokyo, stored=START + timedelta(hours=stored))
    [seen] = overview.read(tokyo).towns
    assert seen.heard == seen.shelters[0].heard == START - timedelta(hours=age)


def test_counts_age_on_disk_though_the_clock_is_put_back_and_go_after_thirty_days(tokyo):
    shelve(tokyo, 1, "隣町", [("一小", 40, 100)])
    shelve(tokyo, 2, "無人町", [("二小", 0, 100)])
    assert people(tokyo) == {"隣町": 40, "無人町": 0}
    tokyo.read_clock.advance(minutes=15)
    tokyo.read_clock.set(START)
    with api.open_home(tokyo.home, read_clock=tokyo.read_clock) as again:
        assert [(it.state, it.present) for it in overview.read(again).towns] == [
            ("silent", 40),
            ("silent", None),
        ]
    tokyo.read_clock.advance(days=30)
    assert people(tokyo) == {}


def test_a_town_that_set_up_a_new_hq_is_counted_once(tokyo):
    shelve(tokyo, 1, "隣町", [("一小", 40, 100)], minutes_ago=2, hq_id="f" * 16)
    shelve(tokyo, 1, "隣町", [("一小", 45, 100)])
    assert overview.read(tokyo).real.present == 45


def test_a_town_writes_many_changes_at_one_time_and_a_prefecture_each_at_once(hq, tokyo):
    for node, commits in ((hq, 1), (tokyo, 121)):
        shelve(node, 1, "隣町", [("一小", 0, 100)])
        [kept], tray, statements = shelf.list_kept(node), shelf.Tray(node), []
        node.db.conn.set_trace_callback(statements.append)
        for heads in range(1, 122):
            shelters = (replace(kept.summary.shelters[0], heads=heads),)
            summary = replace(kept.summary, order=Order(serial=heads + 1), shelters=shelters)
            tray.put(replace(kept, summary=summary, taken=node.read_clock()))
            tray.write_if_due()
            node.read_clock.advance(seconds=1)
        assert (statements.count("COMMIT"), people(node)["隣町"]) == (commits, 121)


def test_what_a_full_disk_refused_is_written_later(tokyo, hq):
    reader = Reader(tokyo)
    reader.take(subjects.counts(hq.id), published(hq), START)
    tokyo.db.execute("PRAGMA query_only = ON")
    with pytest.raises(sqlite3.OperationalError):
        reader.tray.write()
    tokyo.db.execute("PRAGMA query_only = OFF")
    reader.tray.write()
    assert shelf.has(tokyo, hq.id)


def test_the_command_marks_the_silent_and_the_drilling(make_town):
    hq = make_town(name="東京都", area="130001", make_clock=this_machines).hq

    def run(*arguments):
        done = CliRunner().invoke(counts, arguments, obj=Console(hq.home, "en"))
        assert done.exit_code == 0, done.exception
        return done.output

    assert "No town's counts" in run()
    shelve(hq, 1, "隣町", [("一小", 41, 40)])
    shelve(hq, 2, "途絶村", [("二小", 0, 100)], minutes_ago=30)
    shelve(hq, 3, "訓練町", [("三小", 8, 100)], drill=True)
    assert [" ".join(it.split()) for it in run().splitlines()[1:5]] == [
        "途絶村 Silent ? ? ? ? 30 min ago",
        "隣町 Full shelter 41 20+ 1/1 1 just now",
        "訓練町 Drill (8) (4) (1/1) (0) just now",
        "Total - 41 20+ 1/2 1 -",
    ]
    told = json.loads(run("--json"))
    assert (told["area"], told["total"]["present"]) == ("130001", 41)
    assert [it["shelters"][0]["present"] for it in told["towns"]] == [None, 41, 8]


def test_counts_cross_a_real_backbone_and_a_restored_prefecture_reads_them_again(
    live_town, make_town, backbone, monkeypatch
):
    monkeypatch.setattr(sharing, "ROUND_SECONDS", 0.01)
    hq, prefecture = live_town.hq, make_town(name="東京都", area="130001", make_clock=this_machines)
    backbone.admit(hq, prefecture.hq)
    backups.back_up(prefecture.hq, backup := prefecture.path(".backup"), PASSPHRASE)

    async def until(reader, present, *nodes):
        clients = [await connection.connect(it) for it in nodes]
        duties = [asyncio.create_task(sharing.duty(*it)) for it in zip(nodes, clients, strict=True)]
        for count in present:
            if hq in nodes:
                api.check_in(hq, f"見本 {count}")
            async with asyncio.timeout(60):
                while people(reader) != {"八丈町": count}:
                    assert not [it.result() for it in duties if it.done()]
                    await asyncio.sleep(0.02)
        for duty, client in zip(duties, clients, strict=True):
            duty.cancel()
            await client.close()

    asyncio.run(until(prefecture.hq, (1, 2), hq, prefecture.hq))
    with backups.restore(prefecture.path(), backup, PASSPHRASE) as successor:
        asyncio.run(until(successor, (2,), successor))
