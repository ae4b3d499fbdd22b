"""Whatever a stick, a link, the air or LoRa brings."""

import asyncio
import gzip
import socket
import struct
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pytest

from dtn import bundle, cbor, notes, pieces, switchboard, tcpcl
from dtn.session import Ending
from dtn.switchboard import Switchboard, Target
from kit import node as api
from kit.broadcast import flute, packing
from kit.node.air import landing
from kit.node.exchange import activity, link_news, outbox
from kit.node.reporting import lora_office
from kit.words import Refusal
from tests.dtn.test_tcpcl import opened
from tests.limits.trials import run, saved, trial


@trial("a bundle; its depth of CBOR", bundle.MAX_BYTES, cbor.MAX_DEPTH)
def test_a_huge_or_deep_file_on_a_stick_is_named_and_the_rest_is_taken(hq):
    api.enrol(hq, "shelter", "三根", Path("a.join"))
    shelter = api.join_home(Path("shelter"), Path("a.join"))
    api.check_in(shelter, "見本 太郎")
    api.sync_folder(shelter, Path("stick"))
    saved("stick/tasuki-v1/deep.bundle", b"\x9f" + b"\x81" * 10**6)
    with (huge := Path("stick/tasuki-v1/huge.bundle")).open("wb") as file:
        file.truncate(10**10)
    _, said = run("ferry sync stick")
    huge.unlink()
    assert "deep.bundle" in said and "32 MiB" in said.partition("huge.bundle")[2]
    assert [it.name for it in api.list_people(hq)] == ["見本 太郎"]


@trial("unfinished bundles from links", pieces.MAX_UNFINISHED)
def test_the_stalest_unfinished_bundle_gives_way(hq):
    keys = [f"key{it}" for it in range(pieces.MAX_UNFINISHED + 1)]
    for key in keys:
        hq.pieces.append(key, b"a beginning")
    assert hq.pieces.unfinished() == keys[1:]


@trial("an object on air, before or after gzip", flute.MAX_OBJECT_BYTES)
def test_an_object_that_unpacks_to_too_much_is_not_unpacked():
    most = flute.MAX_OBJECT_BYTES
    assert len(packing.unpack(gzip.compress(bytes(most), 1), most)[0]) == most
    assert packing.unpack(bomb := gzip.compress(bytes(most + 1), 1), most) == (bomb, b"")


@trial("an endpoint in a bundle", bundle._MAX_ENDPOINT)
def test_a_bundle_with_an_address_too_long_is_not_read(hq):
    def addressed(length):
        primary = replace(true.primary, destination="dtn:" + "//".ljust(length, "a"))
        return bundle.encode(replace(true, primary=primary))

    true = outbox.sign(hq, "later", b"")
    assert bundle.decode(addressed(bundle._MAX_ENDPOINT))
    with pytest.raises(bundle.BundleError):
        bundle.decode(addressed(bundle._MAX_ENDPOINT + 1))


@trial("links at once, with such callers", switchboard.MAX_LINKS + switchboard.MAX_STRANGERS)
def test_a_link_too_many_is_told_to_try_again_and_the_others_stay(hq):
    def board_of(node):
        return Switchboard(link_news.Watcher(node, activity.Board(None), lambda said: None, ()))

    async def crowd(listener):
        boards, target = [board_of(ferry) for _ in range(4)], Target(*listener.getsockname())
        await boards[0].listen(listener)
        lines = []
        for board in boards[1:]:
            lines.append(await board.dial(target))
            while not lines[-1].instance:
                await asyncio.sleep(0.01)
        code, said = await asyncio.to_thread(run, "ferry sync", target)
        assert code == 1 and "too many links" in said, said
        assert not any(it.link.ending for it in lines)

    api.enrol(hq, "ferry", "車", Path("a.join"))
    ferry = api.join_home(Path("ferry"), Path("a.join"))
    switchboard.MAX_LINKS, switchboard.MAX_STRANGERS = 2, 1
    asyncio.run(crowd(socket.create_server(("127.0.0.1", 0))))


@trial("answers that a peer has not read", switchboard._MAX_UNSENT_BYTES)
def test_a_peer_that_asks_and_never_reads_is_hung_up_on():
    async def talk():
        listener, link = socket.create_server(("127.0.0.1", 0)), Mock(is_over=False)
        link.output.return_value = bytes(2**20)
        await (board := Switchboard(Mock(answer=lambda: link))).listen(listener)
        with socket.create_connection(listener.getsockname()):
            while not link.cut.called:
                board.flush()
                await asyncio.sleep(0)
        assert link.cut.call_args_list[0].args == (Ending.STALLED,)
        assert link.output.call_count * 2**20 > switchboard._MAX_UNSENT_BYTES

    asyncio.run(talk())


@trial("ranges in a link's survey; bundles in its offer", notes.MAX_RANGES, notes.MAX_OFFERED)
def test_a_note_that_asks_too_much_is_not_read():
    def passed(note):
        return notes.unwrap(bundle.decode(notes.wrap(note, "dtn://a/", "dtn://b/", 1)), "dtn://b/")

    for kind, most, item in (
        (notes.Survey, notes.MAX_RANGES, (0, "", bytes(16))),
        (notes.Offer, notes.MAX_OFFERED, (0, bytes(16), 1)),
    ):
        assert passed(kind([item] * most))
        with pytest.raises(ValueError, match=f"<= {most}"):
            passed(kind([item] * (most + 1)))


@trial("a transfer's extensions", tcpcl._MAX_EXTENSION_BYTES)
def test_extensions_too_long_end_the_link_before_they_come():
    ours = opened()
    ours.receive(struct.pack("!BBQI", 1, 2, 0, tcpcl._MAX_EXTENSION_BYTES + 1), 0)
    assert ours.is_over


@trial("files on air that no message names yet", landing._MOST_UNCLAIMED, landing._UNCLAIMED_BYTES)
def test_the_oldest_unclaimed_file_gives_way(hq):
    for most, size in ((landing._MOST_UNCLAIMED, 9), (2, landing._UNCLAIMED_BYTES // 2)):
        heard, files = landing.Landing(hq, ""), [bytes([65 + it]) * size for it in range(most + 1)]
        for it in files:
            heard.take(it)
        assert list(heard._unclaimed.values()) == files[1:]


@trial("a prefecture's objects before the town names it", landing._MOST_EARLY, landing._EARLY_BYTES)
def test_the_largest_early_object_gives_way(hq):
    for most, size in ((landing._MOST_EARLY, 9), (1, landing._EARLY_BYTES // 2)):
        heard, objects = landing.Landing(hq, ""), [bytes(size + it) for it in range(most + 1)]
        for it in reversed(objects):
            heard._put_by(it, "")
        assert sorted(heard.recall_early()) == objects[:-1]


@trial("refused calls that HQ holds from one LoRa node", lora_office._MOST_HELD)
def test_a_call_too_many_is_left_with_its_sender(hq):
    def refuse(*_):
        raise Refusal("trust.altered")

    api.enrol(hq, "shelter", "三根", Path("a.join"))
    shelter = api.join_home(Path("shelter"), Path("a.join"))
    office = lora_office.Office(hq, refuse, lambda said: None)
    kept = [office.keep_call(shelter.id, b"%d" % it) for it in range(lora_office._MOST_HELD + 1)]
    assert kept == [True] * lora_office._MOST_HELD + [False]
