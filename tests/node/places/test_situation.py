import random
from contextlib import suppress
from datetime import timedelta

import pytest

from kit import node as api
from kit.node import clock
from kit.node.places import sites, supplies, tallies
from kit.node.places.situation import Wanted, Watch
from kit.node.places.trends import Trends
from kit.node.rolls import incidents, joining, roll
from tests.town import START, admit, lift, pass_of, scan, send


@pytest.fixture
def watch():
    return Watch()


@pytest.fixture
def open_shelters(town, hq, shelter, second):
    """They have heard HQ, and so trust their clocks."""
    town.carry(hq, shelter, second)


def count_at(shelter, **since_start):
    moment = START + timedelta(**since_start)
    return [count for at, count in shelter.trend if at <= moment][-1]


def test_a_shelter_never_heard_from_is_unknown_and_not_empty(town, hq, shelter, second, watch):
    sites.add(hq, "三根小学校", capacity="2")
    assert watch.look(hq).present is None
    town.carry(hq, shelter, hq)
    seen = watch.look(hq)
    assert [(it.present, it.capacity, it.crowding, it.position) for it in seen.shelters] == [
        (0, 2, "room", None),
        (None, None, None, None),
    ]
    assert (seen.present, seen.capacity, seen.unheard, seen.old) == (0, None, 1, 0)


def test_late_news_is_charted_when_it_happened_and_then_grows_old(
    town, hq, shelter, open_shelters, watch
):
    watch.look(hq)
    town.advance(hours=1)
    tallies.count_heads(shelter, "10")
    town.advance(hours=1)
    first, *_ = admit(shelter, "甲", "乙")  # two of the ten
    town.advance(hours=1)
    roll.leave(shelter, [first.id], "")
    town.advance(hours=1)
    stick = town.carry(shelter)
    town.advance(hours=2)
    api.sync_folder(hq, stick)
    seen = watch.look(hq).shelters[0]
    assert [count_at(seen, hours=it, minutes=30) for it in range(4)] == [0, 10, 10, 9]
    assert seen.trend[-1] == (START + timedelta(hours=4), 9) == (seen.heard, seen.present)
    assert not seen.is_old
    town.advance(hours=1)
    assert watch.look(hq).old == 1


def test_someone_who_moved_counts_once_though_the_first_shelter_has_not_heard(
    town, hq, shelter, second, open_shelters, watch
):
    card = pass_of(shelter, *admit(shelter, "甲"))
    town.advance(hours=1)
    town.carry(shelter, hq)
    town.advance(hours=1)
    scan(second, card)
    town.advance(hours=1)
    town.carry(second, hq)
    seen = watch.look(hq)
    left, reached = seen.shelters
    assert (seen.present, count_at(left, minutes=30), left.trend[-1][1]) == (1, 1, 0)
    assert (count_at(reached, minutes=90), count_at(reached, minutes=150)) == (0, 1)


def test_arrivals_under_a_wrong_clock_find_their_time_once_it_is_known(
    town, hq, shelter, open_shelters, watch
):
    town.advance(hours=2)
    shelter.read_clock.restart()
    admit(shelter, "甲")
    town.carry(shelter, hq)
    assert count_at(watch.look(hq).shelters[0], hours=1) == 1
    town.advance(hours=1)
    town.carry(hq, shelter, hq, shelter, hq)
    seen = watch.look(hq).shelters[0]
    assert (count_at(seen, hours=1), count_at(seen, minutes=150)) == (0, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_kept_trend_is_a_fresh_one_and_ends_at_the_tally(
    town, hq, shelter, second, open_shelters, seed
):
    chance, kept, cards = random.Random(seed), Trends(), []

    def anyone(node):
        return chance.choice(api.list_people(node)).id

    deeds = (
        lambda node: cards.append(pass_of(node, *admit(node, "甲"))),
        lambda node: scan(node, chance.choice(cards)),
        lambda node: roll.leave(node, [anyone(node)], ""),
        lambda node: roll.undo_last(node, anyone(node)),
        lambda node: tallies.count_heads(node, str(chance.randrange(9))),
        lambda node: node.read_clock.restart(),
        lambda _: joining.join(hq, anyone(hq), anyone(hq)),
        lambda _: joining.split(hq, anyone(hq)),
    )
    for step in range(40):
        node = chance.choice([shelter, second])
        with suppress(api.Refusal, IndexError):
            chance.choice(deeds[:1] if step < 4 else deeds)(node)
        town.advance(minutes=10)
        if step % 3 == 0:
            town.carry(hq, node, hq)
        moments = [clock.to_unix_ms(START) + it * 600_000 for it in range(42)]
        kept.update(hq)
        (fresh := Trends()).update(hq)
        for tally in tallies.list_tallies(hq):
            counts = kept.counts(tally.id, moments)
            assert counts == fresh.counts(tally.id, moments)
            assert counts[-1] == tally.present and min(counts) >= 0


def test_a_closed_incident_leaves_no_count_behind(town, hq, shelter, open_shelters, watch):
    admit(shelter, "甲")
    town.carry(shelter, hq)
    assert watch.look(hq).present == 1
    town.advance(hours=1)
    incidents.close(hq, force=True)
    assert watch.look(hq).present is None
    town.carry(hq, shelter, hq)
    assert {count for _, count in watch.look(hq).shelters[0].trend} == {0}


def test_only_open_requests_count_and_unlike_units_are_not_added(town, hq, shelter, second, watch):
    supplies.ask(shelter, "blankets", "30", "later")
    supplies.ask(shelter, "water", "20箱", "today")
    supplies.ask(second, "water", "500", "now", "山田さん宅の前")
    supplies.ask(second, "food", "5", "now")
    town.carry(shelter, second, hq)
    supplies.settle(hq, next(it.id for it in supplies.list_supplies(hq) if it.item == "food"))
    seen = watch.look(hq)
    assert seen.wanted == (Wanted("water", 2, 1, None), Wanted("blankets", 1, 0, 30))
    assert seen.shelters[1].wanted == (Wanted("water", 1, 1, 500),)
    assert "山田" not in repr(seen)


def test_a_place_has_an_order_when_all_its_nodes_have_signed_for_its_newest_word(
    town, hq, shelter, second, watch
):
    def holdings():
        return [it.holding for it in watch.look(hq).shelters]

    twin = town.add("shelter", "三根小学校")
    assert holdings() == [None, None]
    order = send(hq, "evacuate", hazard="flood", districts=["三根"]).message.document_id
    town.carry(hq, shelter, second, hq)
    assert holdings() == ["partly", "has"]
    town.carry(hq, twin, hq)
    assert holdings() == ["has", "has"]
    send(hq, "emergency", hazard="flood", districts=["三根"], exercise=True, to_nodes=[second.id])
    assert holdings() == ["has", "lacks"]
    lift(hq, order)
    assert [
        (it.alert.state, it.alert.message.is_drill, it.reached, len(it.places))
        for it in watch.look(hq).orders
    ] == [("lifted", False, 0, 2), ("in_force", True, 0, 1)]


def test_hqs_own_desk_is_listed_only_while_it_has_people(hq, shelter, watch):
    assert len(watch.look(hq).shelters) == 1
    admit(hq, "甲")
    assert [it.present for it in watch.look(hq).shelters] == [1, None]
    with pytest.raises(api.Refusal):
        watch.look(shelter)


def test_news_from_a_clock_that_ran_ahead_is_not_fresh(town, hq, shelter, watch):
    town.advance(hours=9)
    town.carry(hq, shelter)
    admit(shelter, "甲")
    town.carry(shelter, hq)
    hq.read_clock.set(START + timedelta(hours=4))
    assert [(it.present, it.is_old) for it in watch.look(hq).shelters] == [(1, True)]
