"""From the air to the one inbox."""

import gzip
import itertools
import os

import pytest

from kit import node as api
from kit.broadcast import packing
from kit.node.messaging import attachments, messages
from tests.node.air.station import (
    LIFTED,
    WARNING,
    Television,
    air,
    carrying,
    empty_disk,
    fill_disk,
    heartbeat,
    logged,
    objects,
    pictured,
    programme,
    turn,
)
from tests.node.exchange.test_room import limit
from tests.town import has_pictures, offered, send, states, telegram, titles, update


def notice(hq, title="給水"):
    return send(hq, title=title, text="本文").message


def altered(packed, old, new):
    content, sleeve = packing.unpack(packed, 2**20)
    assert old in content
    return packing.pack(content.replace(old, new), sleeve).data


def test_a_message_that_comes_three_ways_is_one_alert_in_every_order(town, hq):
    message = notice(hq)
    ways = {
        "broadcast": lambda node: Television(node).watch(air(hq)),
        "file": lambda node: api.receive_alert(node, town.export(message)),
        "ferry": lambda node: town.carry(hq, node),
    }
    for number, order in enumerate(itertools.permutations(ways)):
        shelter = town.add("shelter", f"避難所{number}")
        for way in order:
            ways[way](shelter)
        [alert] = api.list_alerts(shelter)
        assert alert.via == order
        assert sum("給水" in it for it in logged(shelter)) == 1


def test_a_ferry_carries_text_and_picture_on_and_many_sets_make_no_more_bundles(town, hq, ferry):
    hearing = [town.add("shelter", f"避難所{number}") for number in range(3)]
    valley = town.add("shelter", "谷")
    town.carry(hq, ferry, *hearing)
    pictured(town)
    for shelter in hearing:
        Television(shelter).watch(air(hq))
        town.carry(shelter, ferry)
    town.carry(ferry, valley)
    assert titles(valley) == ["地図"]
    assert has_pictures(valley)
    assert len(offered(valley, "messages")) == len(offered(valley, "attachments")) == 1


def test_a_household_takes_text_and_picture_and_says_so_once(town, hq):
    home = town.add("receiver", "山田家")
    pictured(town)
    television = Television(home).watch(air(hq), air(hq))
    assert has_pictures(home)
    assert [it.values["title"] for it in television.said if it.key == "air.received"] == ["地図"]
    assert Television(home).watch(air(hq)).tally.repeats == 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("step", [1, -1])
def test_another_sender_may_send_bare_files_in_either_order(town, hq, shelter, second, pack, step):
    message = pictured(town)
    picture = attachments.read(hq, message.attachments[0])
    files = [pack(town.export(message).read_bytes()), pack(picture)][::step]
    tally = Television(shelter, "recording").watch(carrying(*files)).tally
    assert attachments.read(shelter, message.attachments[0]) == picture
    assert (tally.messages, tally.attachments, tally.others) == (1, 1, 0)
    town.carry(shelter, second)
    assert titles(second) == ["地図"]


def test_a_bare_picture_that_strangers_crowded_out_is_taken_when_it_comes_round(town, hq, shelter):
    message = pictured(town)
    picture = carrying(attachments.read(hq, message.attachments[0]))
    television = Television(shelter).watch(picture, carrying(*(b"%d" % it for it in range(40))))
    television.watch(carrying(town.export(message).read_bytes()))
    assert not has_pictures(shelter)
    town.advance(seconds=5)
    television.watch(b"", picture)
    assert has_pictures(shelter)


def test_bad_objects_are_never_shown_and_do_not_block_the_good_copy(town, other_town, hq, shelter):
    message = pictured(town)
    notice(other_town.hq, "よその町")
    [text], [picture] = objects(hq), objects(hq, message.attachments[0].sha256)
    bad = [
        altered(text, "地図".encode(), "偽物".encode()),
        altered(picture, b"PNG", b"png"),
        altered(heartbeat(hq), b"134015", b"134016"),
        telegram({"320": WARNING}),
        *objects(other_town.hq, ""),
        packing.unpack(objects(other_town.hq)[0], 2**20)[0],
    ]
    television = Television(shelter).watch(carrying(*bad))
    assert (states(shelter), api.read_status(shelter).reception) == ([], None)
    assert (television.tally.refused, television.tally.has_ours) == (4, False)
    television.watch(carrying(text, picture))
    assert titles(shelter) == ["地図"]
    assert has_pictures(shelter)


def test_a_true_message_in_another_messages_sleeve_is_taken_and_travels_on(
    town, hq, shelter, second
):
    notice(hq, "一"), notice(hq, "二")
    (content, _), (_, sleeve) = (packing.unpack(it, 2**20) for it in objects(hq))
    Television(shelter).watch(carrying(packing.pack(content, sleeve).data))
    town.carry(shelter, second)
    assert len(titles(second)) == 1


def test_a_warning_played_again_after_its_lift_is_neither_shown_nor_announced(town, hq, shelter):
    town.issue(telegram({"320": WARNING}))
    old = objects(hq)
    town.advance(minutes=9)
    town.issue(telegram({"320": LIFTED}, hq.now().wall))
    Television(shelter).watch(air(hq))
    assert Television(shelter).watch(carrying(*old)).said == []
    assert states(shelter) == ["lifted"]


def test_a_pirate_cannot_make_the_log_grow(town, shelter):
    def lines_after(numbers):
        for it in numbers:
            town.advance(hours=1)
            television.watch(carrying(b"<a%d>%s</b>" % (it, b"\n" * it), b"<unsigned%d/>" % it))
        return len(logged(shelter))

    television = Television(shelter)
    assert lines_after(range(3)) == lines_after(range(3, 9))


def test_no_content_stops_the_warning_behind_it(town, hq, shelter):
    notice(hq)
    [good] = objects(hq)
    content, sleeve = packing.unpack(good, 2**20)
    odd = [
        b"<",
        b"\xff\xfe<",
        b"<?xml version='1.0' encoding='nonsense'?><a/>",
        b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
        gzip.compress(b"<a>" * 5000),
        gzip.compress(bytes(17 * 2**20)),
        gzip.compress(content.replace(b"X509Certificate>", b"X509Certificate>\xc3\xa9")),
        *(
            packing.pack(b"", it).data
            for it in (sleeve, sleeve[:-9], b"\x9f" * 999, os.urandom(99))
        ),
    ]
    television = Television(shelter).watch(carrying(*odd, good))
    assert titles(shelter) == ["給水"]
    assert not any("TASUKI_DEBUG" in it.say("en") for it in television.said)


def test_even_a_bug_met_in_one_object_spares_the_next(town, hq, shelter, monkeypatch):
    def take(node, signed, *rest):
        return real(node, signed, *rest) if signed != b"<odd/>" else 1 / 0

    real = messages.take
    notice(hq)
    monkeypatch.setattr(messages, "take", take)
    television = Television(shelter).watch(carrying(b"<odd/>", *objects(hq)))
    assert titles(shelter) == ["給水"]
    assert "ZeroDivisionError" in television.said[0].say("en")


def test_what_a_full_disk_could_not_take_is_taken_when_it_comes_round(town, hq, shelter):
    pictured(town)
    stream, television = carrying(b"<forged/>") + air(hq), Television(shelter)
    fill_disk(shelter)
    television.watch(stream)
    assert (titles(shelter), television.viewer.beats) == ([], 1)
    empty_disk(shelter)
    television.watch(stream)
    assert has_pictures(shelter)


@pytest.mark.parametrize("is_bare", [False, True])
def test_a_full_store_takes_the_text_at_once_and_the_picture_when_there_is_room(
    town, hq, shelter, is_bare
):
    message = pictured(town, 20_000)
    picture = attachments.read(hq, message.attachments[0])
    stream = carrying(*objects(hq), picture) if is_bare else air(hq)
    limit(shelter)
    television = Television(shelter).watch(stream)
    assert (titles(shelter), has_pictures(shelter)) == (["地図"], False)
    limit(shelter, 2**20)
    town.advance(seconds=5)
    television.watch(b"", stream)
    assert has_pictures(shelter)


def test_a_picture_gives_way_to_a_warning_and_is_taken_again_later(town, hq, shelter):
    pictured(town, 20_000)
    stream = turn(programme(hq))
    television = Television(shelter).watch(stream)
    assert has_pictures(shelter)
    limit(shelter)
    town.issue(telegram({"320": WARNING}))
    television.watch(carrying(*objects(hq)))
    assert (titles(shelter), has_pictures(shelter)) == (["表題", "地図"], False)
    limit(shelter, 2**20)
    town.advance(seconds=5)
    television.watch(b"", stream)
    assert has_pictures(shelter)


def test_an_update_keeps_the_picture_that_came_with_the_first_revision(town, hq, shelter):
    document = pictured(town).document_id
    television = Television(shelter).watch(air(hq))
    update(hq, document, title="新しい地図")
    television.watch(air(hq))
    assert (titles(shelter), has_pictures(shelter)) == (["新しい地図"], True)
