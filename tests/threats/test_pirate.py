import pytest

from kit import node as api
from kit.broadcast import flute, packing
from kit.node.air import heartbeats
from kit.node.exchange import outbox
from kit.trust import signed_bundles
from tests.node.air.station import LIFTED, WARNING, Television, carrying, heartbeat, objects
from tests.town import states, telegram


def aired(content, sleeve):
    return carrying(packing.pack(content, sleeve).data)


def test_a_recorded_warning_with_one_word_changed_is_not_shown(town, hq, shelter):
    town.issue(telegram({"320": WARNING}, headline="高台へ"))
    [recorded] = objects(hq)
    content, sleeve = packing.unpack(recorded, flute.MAX_OBJECT_BYTES)
    changed = content.replace("高台へ".encode(), "海岸へ".encode())
    television = Television(shelter).watch(aired(changed, sleeve))
    assert (television.tally.refused, states(shelter)) == (1, [])


def test_an_old_warning_in_the_lifts_sleeve_neither_returns_nor_keeps_the_lift_out(
    town, hq, shelter
):
    town.issue(telegram({"320": WARNING}))
    warning, _ = packing.unpack(*objects(hq), flute.MAX_OBJECT_BYTES)
    town.advance(hours=1)
    town.issue(telegram({"320": LIFTED}, hq.now().wall))
    [lift] = objects(hq)
    spliced = aired(warning, packing.unpack(lift, flute.MAX_OBJECT_BYTES)[1])
    for stream in (spliced, carrying(lift), spliced):
        Television(shelter).watch(stream)
    assert states(shelter) == ["lifted"]


@pytest.mark.parametrize("is_true", [True, False])
def test_only_hqs_key_makes_a_heartbeat(town, hq, shelter, ferry, is_true):
    shelter.read_clock.restart()
    body, _ = packing.unpack(heartbeat(hq), flute.MAX_OBJECT_BYTES)
    primary = outbox.sign(hq, heartbeats.SERVICE, body).primary
    key = (hq if is_true else ferry).credentials.keys.signing
    Television(shelter).watch(aired(*signed_bundles.split(signed_bundles.sign(primary, body, key))))
    status = api.read_status(shelter)
    assert (bool(status.reception), status.clock_trusted) == (is_true, is_true)
