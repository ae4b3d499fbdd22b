import math
import random

import pytest

from kit.roll.sightings import LAPSE_SECONDS, MAX_TAGS, STAY_SECONDS, Doorway

SEEDS = range(50)


def trace(metres, seconds, seed, *, every=1.0, loss=0.2, fading=4):
    """Reports from a tag that is `metres(time)` away, in free space with random fading."""
    chance = random.Random(seed)
    for step in range(int(seconds / every)):
        now = step * every + chance.uniform(0, 0.01)
        rssi = round(-59 - 20 * math.log10(metres(now)) + chance.gauss(0, fading))
        if rssi > -95 and chance.random() > loss:
            yield now, rssi


def times_here(reports, doorway=None):
    doorway = Doorway() if doorway is None else doorway
    return [now for now, rssi in reports if doorway.hear("tag", rssi, now)]


def steady(rssi, start, end):
    return [(now, rssi) for now in range(start, end)]


@pytest.mark.parametrize("every", [0.1, 1.0])
def test_someone_who_waits_by_the_desk_arrives_within_a_minute_or_so(every):
    waits = sorted(times_here(trace(lambda _: 2, 150, seed, every=every))[0] for seed in SEEDS)
    # A run of lost reports makes a few start again.
    assert STAY_SECONDS <= waits[0] <= waits[-5] < 70


@pytest.mark.parametrize("pace", [0.4, 1.3, 8])
@pytest.mark.parametrize("every", [0.2, 1.0])
def test_someone_who_walks_or_drives_past_the_door_never_arrives(pace, every):
    def past(now):
        return math.hypot(1, pace * (now - 60))

    assert not any(times_here(trace(past, 120, seed, every=every)) for seed in SEEDS)


def test_someone_who_paces_the_street_never_arrives():
    def to_and_fro(now):
        return math.hypot(2, abs(1.3 * now % 80 - 40) - 20)

    assert not any(times_here(trace(to_and_fro, 600, seed)) for seed in SEEDS)


def test_short_visits_do_not_add_up():
    assert not times_here((now, -50) for now in range(3600) if now % 30 < 22)


def test_a_tag_in_the_house_next_door_never_arrives():
    assert not times_here(trace(lambda _: 12, 6 * 3600, 0, fading=6))


@pytest.mark.parametrize("period", [2, 6, 20])
def test_a_signal_that_flickers_between_strong_and_weak_makes_no_arrival(period):
    assert not times_here((now, -55 if now % period < period / 2 else -90) for now in range(600))


def test_a_burst_of_reports_proves_no_more_than_one():
    assert not times_here((now + n / 100, -50) for now in range(0, 600, 5) for n in range(50))


def test_a_tag_that_is_here_stays_so_behind_a_body_and_through_a_short_silence():
    reports = steady(-60, 0, 70) + steady(-83, 70, 300) + steady(-83, 340, 350)
    assert times_here(reports) == [now for now, _ in reports if now >= STAY_SECONDS]


def test_a_tag_that_has_gone_far_off_is_no_longer_here():
    assert times_here(steady(-60, 0, 70) + steady(-92, 70, 300))[-1] == 69 + LAPSE_SECONDS


def test_someone_who_was_here_and_later_walks_past_has_not_come_back():
    assert times_here(steady(-60, 0, 70) + steady(-60, 600, 610))[-1] == 69


def test_the_threshold_can_be_set_for_a_larger_hall():
    assert not times_here(steady(-82, 0, 70))
    assert times_here(steady(-82, 0, 70), Doorway(threshold=-85))


@pytest.mark.parametrize("jump", [-3600, 3600])
def test_a_clock_that_jumps_makes_no_arrival(jump):
    assert not times_here(steady(-60, 5000, 5040) + steady(-60, 5040 + jump, 5080 + jump))


def test_each_tag_is_judged_by_its_own_signal():
    doorway = Doorway()
    assert not any(doorway.hear(f"tag {now // 10}", -50, now) for now in range(300))


def test_memory_is_bounded_and_tags_that_have_gone_are_forgotten():
    doorway = Doorway()
    for number in range(MAX_TAGS + 100):
        doorway.hear(str(number), -50, 0)
    assert len(doorway) == MAX_TAGS
    doorway.hear("late", -50, LAPSE_SECONDS + 1)
    assert len(doorway) == 1
