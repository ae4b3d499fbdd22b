"""What will happen, hour by hour. The seed decides all of it; only the moment of a kill varies."""

import random
from dataclasses import dataclass
from itertools import cycle, groupby

from tests.residents import residents

# How a clock is wrong, in hours; none goes before 1970.
# A Raspberry Pi has no battery, and wakes where it stopped.
STOPPED = "stopped"
WRONG_CLOCKS = (STOPPED, 10 * 8766, -100 * 8766, -9, 3)
CUT_LINKS = 0.2  # of visits


@dataclass(frozen=True)
class Size:
    shelters: int
    ferries: int
    people: int
    hours: int
    mishaps: int  # of each kind that can happen more than once


WEEK = Size(shelters=10, ferries=3, people=35_040, hours=168, mishaps=20)
SHORT = Size(shelters=3, ferries=2, people=300, hours=12, mishaps=1)


@dataclass(frozen=True)
class Step:
    hour: int  # at the earliest: a desk may be dark or full
    deed: str  # register, scan or leave
    shelter: int
    who: tuple[str, ...]


@dataclass(frozen=True)
class Household:
    cards: dict[str, dict[str, str]]  # by ID
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Mishap:
    hour: int
    kind: str
    role: str
    number: int  # among those of its role
    hours: int  # until it is put right
    clock: str | int = 0


def households(size, seed):
    rng = random.Random(f"households {seed}")
    for _, members in groupby(residents(size.people, seed), lambda it: it.household):
        cards = {
            f"{rng.getrandbits(128):032x}": {"name": it.name, "kana": it.kana, "birth": it.birth}
            for it in members
        }
        yield Household(cards, tuple(_journey(size, rng, tuple(cards))))


def _journey(size, rng, everyone):
    hour, at = int(rng.triangular(0, size.hours * 0.7, 0)), rng.randrange(size.shelters)
    yield Step(hour, "register", at, everyone)
    while rng.random() < 0.25 and hour < size.hours - 3:
        hour = rng.randrange(hour + 1, size.hours - 2)
        if rng.random() < 0.5:  # the others tell nobody
            yield Step(hour, "leave", at, everyone)
        hour, at = hour + 1, rng.choice([it for it in range(size.shelters) if it != at])
        yield Step(hour, "scan", at, everyone)
    if rng.random() < 0.4 and hour < size.hours - 1:
        some = tuple(rng.sample(everyone, rng.randint(1, len(everyone))))
        yield Step(rng.randrange(hour + 1, size.hours), "leave", at, some)


def mishaps(size, seed):
    rng = random.Random(f"mishaps {seed}")
    counts = {"hq": 1, "shelter": size.shelters, "ferry": size.ferries}

    def one(kind, role, within=(0.05, 0.95), clock=0):
        hour = int(size.hours * rng.uniform(*within))
        return Mishap(hour, kind, role, rng.randrange(counts[role]), rng.randint(2, 6), clock)

    on_waking, as_set = cycle(WRONG_CLOCKS), cycle(WRONG_CLOCKS[1:])
    yield one("clone", "shelter", (0.15, 0.3))
    yield one("lose", "ferry", (0.2, 0.4))
    for turn in range(size.mishaps):
        # A short run must have each at a shelter, while people still come.
        role = rng.choice(["hq", "ferry", "ferry", *["shelter"] * 5]) if turn else "shelter"
        within = (0.05, 0.95) if turn else (0.1, 0.4)
        # HQ's clock is the town's, so it is the one that is kept right.
        yield one("cut_power", role, within, 0 if role == "hq" else next(on_waking))
        yield one("cut_power", rng.choice(list(counts)))
        yield one("kill_run", rng.choice(list(counts)))
        yield one("kill_desk", "shelter", within)
        yield one("fill_disk", role, within)
        yield one("set_clock", role.replace("hq", "shelter"), within, next(as_set))
        yield one("lose_signal", "shelter")
