"""Whatever a stick, a link, the air or the backbone brings."""

import gzip
from pathlib import Path

import pytest

from dtn import bundle, cbor, pieces
from kit import node as api
from kit.broadcast import flute, packing
from kit.node import sites
from kit.node.counts import summaries
from kit.node.gateway import stops
from kit.words import Refusal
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


@trial("what a gateway may allow one town on air", stops.KILOBYTES[0], stops.KILOBYTES[-1])
def test_a_share_too_large_or_too_small_is_not_set(hq):
    for kilobytes in (stops.KILOBYTES[0] - 1, stops.KILOBYTES[-1] + 1):
        with pytest.raises(Refusal, match=r"10 .*100000"):
            stops.set_limit(hq, kilobytes, "見本 太郎")


@trial("shelters in a town's counts", sites.MAX_SITES)
def test_the_counts_of_too_many_shelters_are_not_published(hq):
    counts = (summaries.Count("避難所", 1, 1, 0, None, None),) * (sites.MAX_SITES + 1)
    summary = summaries.Summary(summaries.Order(), 0, False, counts)
    with pytest.raises(Refusal, match="5000 shelters"):
        summaries.encode(summary, "", hq.credentials.keys.signing)
