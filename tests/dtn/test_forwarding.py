from dataclasses import replace

import cbor2
import pytest

from dtn import forwarding
from dtn.bundle import Block, BundleError, Primary
from dtn.forwarding import AGE, HOP_COUNT

NEW = forwarding.originate(Primary("dtn://b/sink", "dtn://a/", 0, 1, lifetime=1000), b"hello")


def value(bundle, block_type):
    return next(cbor2.loads(block.data) for block in bundle.extensions if block.type == block_type)


def with_unknown_block(flags):
    return replace(NEW, extensions=(*NEW.extensions, Block(200, 9, b"\x01", flags)))


def test_each_hop_is_counted_and_adds_the_time_held():
    travelled = forwarding.forward(forwarding.forward(NEW, 1500), 500)
    assert (value(travelled, AGE), value(travelled, HOP_COUNT)) == (2000, [255, 2])


def test_a_bundle_past_its_lifetime_is_still_taken():
    old = forwarding.forward(NEW, 10**12)
    assert forwarding.receive(old) == old


def test_a_bundle_at_its_hop_limit_goes_on_without_the_block():
    bundle = NEW
    for _ in range(254):
        bundle = forwarding.receive(forwarding.forward(bundle, 0))
    assert forwarding.HOP_COUNT in [block.type for block in bundle.extensions]
    last = forwarding.receive(forwarding.forward(bundle, 0))
    assert [block.type for block in last.extensions] == [forwarding.AGE]


def test_an_unknown_block_is_kept_dropped_or_fatal_as_its_flags_say():
    assert value(forwarding.forward(forwarding.receive(with_unknown_block(0)), 0), 200) == 1
    assert forwarding.receive(with_unknown_block(0x10)) == NEW
    with pytest.raises(BundleError, match="unknown_block"):
        forwarding.receive(with_unknown_block(0x04))


@pytest.mark.parametrize(
    "extensions",
    [
        (),
        (Block(AGE, 2, b"\x20"),),
        (Block(AGE, 2, b"\x00"), Block(AGE, 3, b"\x00")),
        (Block(AGE, 2, b"\x00"), Block(HOP_COUNT, 3, b"\x00")),
    ],
    ids=["no age and no time", "negative age", "two ages", "hop count not a pair"],
)
def test_blocks_that_could_not_be_forwarded_are_refused_on_arrival(extensions):
    with pytest.raises(BundleError, match="malformed"):
        forwarding.receive(replace(NEW, extensions=extensions))
