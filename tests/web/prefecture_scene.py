"""A prefecture's towns in a storm, put straight on an HQ's shelf. The figures are invented."""

import random

from kit.alerts import areas
from kit.node.counts.shelf import Kept, Tray
from kit.node.counts.summaries import Count, Order, Summary

MINUTE_MS = 60_000


def shelve(hq, number, name, shelters, *, minutes_ago=0, drill=False, serial=1, hq_id=None):
    """Each shelter is a name, its heads and its capacity, and may add its news' age in minutes."""
    now = hq.read_clock()
    counts = tuple(
        Count(
            called,
            heads,
            (heads or 0) // 2,
            (heads or 0) % 2,
            capacity,
            None if heads is None else now.unix_ms - sum(age) * MINUTE_MS,
        )
        for called, heads, capacity, *age in shelters
    )
    area = areas.with_check_digit(f"{hq.roster.town.area[:2]}{200 + number}")
    summary = Summary(Order(serial=serial), now.unix_ms, drill, counts)
    tray = Tray(hq)
    tray.put(Kept(hq_id or f"{number:016x}", name, area, summary, now, minutes_ago * MINUTE_MS))
    tray.write()


def storm(hq, names):
    chance = random.Random(1)

    def shelter(number):
        capacity = chance.choice([80, 150, 300, 600])
        heads = chance.choice([0, int(capacity * chance.random() ** 3 * 1.05)])
        is_heard, age = chance.random() > 0.01, 300 * (chance.random() < 0.01) + 9
        return f"第{number + 1}小学校", heads if is_heard else None, capacity, age

    with hq.transaction():
        for number, name in enumerate(names):
            shelters = [shelter(it) for it in range(chance.randint(2, 14) if number else 310)]
            ago = chance.randint(20, 400) if number % 30 == 7 else chance.randint(0, 4)
            shelve(hq, number, name, shelters, minutes_ago=ago, drill=number % 60 == 11)
