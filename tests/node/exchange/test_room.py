"""A store that is full, by its limit or by its disk."""

import errno

import pytest

from dtn import bundle
from dtn.folder import Folder
from kit import node as api
from kit.node.exchange import outbox
from kit.node.messaging import attachments
from kit.node.rolls import sealed_rolls
from tests.town import bundle_files, offered, roll, send, telegram, titles, update
from tests.wire import meet

PICTURE = 400_000


def used(node):
    query = "SELECT * FROM pragma_page_size, pragma_page_count, pragma_freelist_count"
    [(page, pages, unused)] = node.db.execute(query)
    return page * (pages - unused)


def limit(node, more=0):
    text = f"[ferry]\nstore_megabytes = {(used(node) + more) / 2**20}\n"
    (node.home / "tasuki.toml").write_text(text)


def fill_disk(node, more_pages=0):
    [(pages,)] = node.db.execute("PRAGMA page_count")
    node.db.execute(f"PRAGMA max_page_count = {pages + more_pages}")


def pictured(town, **request):
    attached = [(town.picture(PICTURE), "")]
    return send(town.hq, title="地図", text="本文", attachments=attached, **request).message


def aboard(node, *messages):
    return [attachments.has(node, it.attachments[0]) for it in messages]


def test_superseded_things_go_first_then_expired_ones_and_never_one_for_its_like(town, hq, ferry):
    town.add("shelter", "まだ届いていない避難所")
    expired = pictured(town, exercise=True)
    superseded, live = pictured(town), pictured(town)
    meet(ferry, hq)
    update(hq, superseded.document_id, attachments=[])
    town.advance(hours=11)
    meet(ferry, hq)
    limit(ferry, 100_000)
    for wanted in (
        [False, True, True, True],
        [False, False, True, True],
        [False, False, True, False],
    ):
        new = pictured(town)
        wire = meet(ferry, hq)
        assert aboard(ferry, superseded, expired, live, new) == wanted
    assert wire.contacts[0].taker.no_room == wire.contacts[1].giver.no_room == 1
    assert wire.bytes < PICTURE / 10


def test_a_picture_makes_way_for_rolls_and_comes_again_when_there_is_room(town, hq, shelter, ferry):
    live = pictured(town)
    meet(ferry, hq)
    limit(ferry)
    for _ in range(20):
        api.check_in(shelter, "見本")
    meet(ferry, shelter)
    assert (len(offered(ferry, "roll")), aboard(ferry, live)) == (20, [False])
    limit(ferry, 2 * PICTURE)
    meet(ferry, hq)
    assert (len(roll(hq)), aboard(ferry, live)) == (20, [True])


def test_no_undelivered_roll_is_shed_and_a_warning_is_taken_over_the_limit(
    town, hq, shelter, ferry
):
    for _ in range(20):
        api.check_in(shelter, "見本")
    meet(ferry, shelter)
    other = town.add("ferry", "船")
    pictured(town)
    town.issue(telegram({"320": "53"}))
    meet(other, hq)
    for node in (shelter, ferry):
        limit(node, -used(node) + 1000)
        meet(other, node)
        town.advance(minutes=10)
        api.sync_folder(node, town.path())
        assert "表題" in titles(node)
        assert len(offered(node, "roll")) == 20


def test_a_full_ferry_says_what_it_left_and_hq_takes_rolls_however_full(town, hq, shelter, ferry):
    api.check_in(shelter, "見本")
    for node in (ferry, hq):
        limit(node, -used(node) + 1000)
    assert meet(ferry, shelter).contacts[0].taker.no_room == 1
    [refusal] = api.sync_folder(ferry, town.carry(shelter)).refused
    assert "store_megabytes" in str(refusal)
    meet(shelter, hq)
    assert len(roll(hq)) == 1


def test_hq_never_sheds_the_only_copy_of_its_own_picture(town, hq, shelter):
    live = pictured(town)
    limit(hq, -PICTURE)
    api.check_in(shelter, "見本")
    meet(shelter, hq)
    assert aboard(hq, live) == [True]


def test_a_forgery_sheds_nothing(town, hq, shelter, ferry):
    live = pictured(town)
    meet(ferry, hq)
    limit(ferry)
    stick = town.path()
    Folder(stick).write(outbox.sign(shelter, "roster", bytes(PICTURE)))
    assert api.sync_folder(ferry, stick).refused
    assert aboard(ferry, live) == [True]


@pytest.mark.parametrize("carrier", ["link", "stick"])
def test_a_node_on_a_full_disk_gives_its_roll_and_takes_the_rest_later(town, hq, shelter, carrier):
    def exchange():
        if carrier == "link":
            return meet(shelter, hq).contacts[0].taker.no_room
        stick = town.carry(hq)
        refused = api.sync_folder(shelter, stick).refused
        api.sync_folder(hq, stick)
        return len(refused)

    api.check_in(shelter, "見本")
    api.send_notice(hq, "給水", "本文" * 2000)
    fill_disk(shelter)
    assert exchange()
    assert (len(roll(hq)), titles(shelter), api.read_status(hq).waiting) == (1, [], 1)
    fill_disk(shelter, 10_000)
    assert not exchange()
    assert titles(shelter) == ["給水"]


def test_a_full_disk_tries_one_roll_of_many_and_takes_all_later(town, hq, shelter, monkeypatch):
    for _ in range(20):
        api.check_in(shelter, "見本")
    stick, tried, take = town.carry(shelter), [], sealed_rolls.take

    def failing(*arguments):
        tried.append(arguments)
        hq.db.conn.execute("INSERT INTO state VALUES ('large', zeroblob(1000000))")

    monkeypatch.setattr(sealed_rolls, "take", failing)
    fill_disk(hq, 40)
    assert all("disk is full" in str(it) for it in api.sync_folder(hq, stick).refused)
    assert (len(tried), roll(hq)) == (2, [])  # with the others, and then alone
    monkeypatch.setattr(sealed_rolls, "take", take)
    fill_disk(hq, 10_000)
    api.sync_folder(hq, stick)
    assert len(roll(hq)) == 20


def test_a_picture_that_the_disk_cannot_hold_does_not_keep_out_its_message(town, shelter):
    pictured(town)
    fill_disk(shelter, 40)
    [refusal] = api.sync_folder(shelter, town.carry(town.hq)).refused
    assert ("disk is full" in str(refusal), titles(shelter)) == (True, ["地図"])


def test_a_link_goes_on_past_a_picture_that_the_disk_cannot_hold(town, hq, shelter):
    pictured(town)
    fill_disk(shelter, 40)
    here, there = meet(shelter, hq).contacts
    assert (here.taker.no_room, there.giver.no_room, there.giver.refused) == (1, 1, 0)
    assert titles(shelter) == ["地図"]


def test_the_picture_of_an_updated_notice_is_shed_once_that_has_expired(town, hq, ferry):
    old = pictured(town)
    update(hq, old.document_id, text="訂正")
    meet(ferry, hq)
    town.advance(days=3)
    limit(ferry, 100_000)
    live = pictured(town)
    meet(ferry, hq)
    assert aboard(ferry, old, live) == [False, True]


def test_a_link_brings_what_a_full_disk_refused_soon_after_there_is_room(town, hq, shelter):
    api.send_notice(hq, "給水", "本文" * 2000)
    fill_disk(shelter)
    wire = meet(shelter, hq)
    assert titles(shelter) == []
    fill_disk(shelter, 10_000)
    for _ in range(2):
        town.advance(seconds=5)
        wire.run()
    assert titles(shelter) == ["給水"]


def test_a_full_stick_gives_up_a_picture_for_a_warning(town, hq, shelter, monkeypatch):
    def size():
        return sum(file.stat().st_size for file in bundle_files(stick))

    def write_if_it_fits(folder, it):
        if size() + len(bundle.encode(it)) > capacity:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(folder, it)

    pictured(town)
    stick, write = town.carry(hq), Folder.write
    capacity = size() + 1000
    monkeypatch.setattr(Folder, "write", write_if_it_fits)
    town.issue(telegram({"320": "53"}))
    for node in (hq, shelter):
        api.sync_folder(node, stick)
    assert titles(shelter) == ["表題", "地図"]
