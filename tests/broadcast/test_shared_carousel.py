"""Who goes when on a shared channel. Every time here is the stream's own."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from kit.broadcast import alc, fdt
from kit.broadcast.carousel import Lane
from kit.broadcast.mux import Mux, Programme, Service
from kit.broadcast.receiver import Receiver
from tests.broadcast import test_carousel as alone
from tests.broadcast.stations import objects, one_turn
from tests.broadcast.test_carousel import NOON_MS, SECOND, arrivals

SERVICE = Service(None, 200_000)


def item(town, name, lane, size=2500, **options):
    return replace(alone.item(f"{town} {name}", lane, size, **options), tsi=town)


def audio(town):
    return item(town, "audio", 1, 580_000, is_text=False)


def playing(*items, after=0):
    return alone.playing(*items, after=after, service=SERVICE)


def sent(mux, seconds):
    """Each packet's session and object."""
    found = []

    class Noting(Receiver):
        def take_alc(self, pid, flow, header, rest):
            found.append((header.tsi, header.toi))
            return []

    list(Noting().feed(mux.read(seconds * SECOND, NOON_MS)))
    return found


def test_one_town_s_audio_never_delays_another_s_order():
    order, others = item(2, "order", 3), [item(it, "order", 3) for it in range(3, 30)]
    times = []
    for beside in ([], [audio(1)]):
        mux = playing(*beside, *others, after=40)
        mux.load(Programme([*beside, *others, order]))
        first = arrivals(mux, 1, order)["2 order"]
        mux.read(60 * SECOND, NOON_MS)
        times.append((first, Counter(sent(mux, 60))[2, order.content.toi]))
    (first, repeats), (first_beside, repeats_beside) = times
    assert first_beside == first < 0.25
    assert repeats_beside == pytest.approx(repeats, rel=0.03)


def test_new_text_goes_gravest_first_whoever_sent_it_and_before_any_file():
    items = [item(10 - lane, "text", lane) for lane in range(7, 0, -1)]
    picture = item(1, "picture", 1, 20_000, is_text=False)
    found = arrivals(playing(picture, *items), 15, picture, *items)
    assert sorted(found, key=found.get) == [*(f"{it} text" for it in range(9, 2, -1)), "1 picture"]


def test_a_town_that_floods_the_channel_holds_another_s_order_up_for_one_run_only():
    flood = [item(1, "long", 3, 200_000), *(item(1, number, 3) for number in range(50))]
    order = item(2, "order", 3)
    assert arrivals(playing(*flood, order), 2, order)["2 order"] < 0.6


def test_a_town_with_much_on_air_gets_no_more_turns_than_one_with_little():
    much, little = [item(1, it, 3) for it in range(40)], [item(it, "a", 3) for it in range(2, 12)]
    pictures = [audio(1), item(1, "more", 1, 400_000, is_text=False), audio(2)]
    texts, files = ({it.content.toi for it in each} for each in ([*much, *little], pictures))
    packets = sent(playing(*much, *little, *pictures, after=35), 20)
    for wanted, towns in ((texts, 11), (files, 2)):
        turns = Counter(town for town, toi in packets if toi in wanted)
        assert len(turns) == towns
        assert max(turns.values()) - min(turns.values()) <= 1


def test_a_prefecture_s_orders_take_little_more_than_their_own_packets_and_starve_no_heartbeat():
    orders = [item(it, "order", 3) for it in range(1, 180)]
    beats = [item(it, "beat", 0, 230) for it in range(1, 180)]
    mux = playing(*beats, after=5)
    mux.load(Programme([*beats, *orders]))
    needed = sum(-(-len(it.content.packed.data) // SERVICE.symbol_size) for it in orders) * 2
    found = arrivals(mux, 55, *orders, *beats)
    assert len(found) == 2 * 179
    assert max(found[it.content.name] for it in orders) < 1.06 * needed / SECOND


def test_endless_new_warnings_from_one_town_do_not_silence_the_rest():
    beat, notice = item(2, "beat", 0, 230), item(2, "notice", 6)
    endless = [item(1, it, 1, 18_000) for it in range(95)]
    found = arrivals(playing(*endless, beat, notice), 75, beat, notice)
    assert found["2 beat"] < 46 and found["2 notice"] < 75


def test_what_went_out_before_a_restart_lets_a_new_order_go_first():
    old = [replace(item(it, "order", 1), has_aired=True) for it in range(1, 40)]
    order = item(50, "order", 4)
    assert arrivals(playing(*old, order), 1, order)["50 order"] < 0.25


def test_it_says_when_each_could_first_be_had_whole_and_drops_what_is_taken_off():
    order, other = item(1, "order", 3), item(2, "order", 3)
    mux, data = playing(order, other), b""
    while not (aired := mux.take_aired()):
        data += mux.read(1, NOON_MS)
    assert aired == [order]
    assert objects(data) == []
    assert objects(data + mux.read(1, NOON_MS)) == [order.content.packed.data]
    mux.load(Programme([order]))
    assert {town for town, _ in sent(mux, 5)} == {1}
    assert mux.take_aired() == []


def test_a_whole_turn_has_everything_with_a_list_for_each_town_and_bears_loss():
    items = [item(1, "a", 2), item(2, "b", 6), item(2, "c", 1, 30_000, is_text=False)]
    items += [item(2, "fact", Lane.BACKGROUND), item(1, "part", Lane.UPDATE, is_text=False)]
    mux = Mux(SERVICE, NOON_MS)
    mux.load(Programme(items))
    data, chance, listed = one_turn(mux), random.Random(1), {}
    kept = (data[at : at + 188] for at in range(0, len(data), 188) if chance.random() > 0.05)
    assert set(objects(b"".join(kept))) == {it.content.packed.data for it in items}
    receiver = Receiver()
    list(receiver.feed(data))
    for name, file in receiver.gatherer._files.items():
        if name.toi != alc.FDT_TOI and isinstance(file, fdt.File) and file.location:
            listed.setdefault(name.tsi, set()).add(file.location[-1])
    assert listed == {1: {"a"}, 2: {"b", "c", "t"}}
