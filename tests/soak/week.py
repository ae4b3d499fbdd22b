"""An hour at a time, with the desks, the ferries and the kills of each hour side by side."""

import math
import random
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

from tests.soak import plan, roads, verdict
from tests.soak.crowd import Crowd
from tests.soak.ledger import Ledger
from tests.soak.mishaps import Mishaps
from tests.soak.staff import Staff

_KILL_SECONDS = 0.03  # within so long of the start of a write or a contact
_AIR_SECONDS = 90  # it only ends a soak that has failed
_MOST_ROUNDS = 6


class Week:
    def __init__(self, town, size, seed):
        self._town, self._size, self._rng = town, size, random.Random(f"roads {seed}")
        self._routes = defaultdict(list)
        self.ledger, self.visits = Ledger(), []
        self.crowd = Crowd(plan.households(size, seed), self.ledger, seed)
        self.staff = Staff(town.hq, town.calendar, self.ledger, seed)
        self.mishaps = Mishaps(town, self.ledger, size, seed)

    def play(self, tell):
        """Until every queue is served, and all that was to be put right has been."""
        town = self._town
        for hour in count():
            if hour >= self._size.hours and not (self.crowd or self.mishaps):
                return
            town.calendar.skip_to(hour)
            kills = self.mishaps.begin(hour)
            town.start()
            if town.hq.is_on:
                self.staff.work()
            self._spend(hour, kills)
            tell(hour)

    def judge(self):
        """Returns HQ's roll, and every fault. The last word must come by television alone."""
        town, ledger = self._town, self.ledger
        # Half way through an hour, no notice runs out while we look.
        town.calendar.skip_to(math.floor(town.calendar.hour) + 0.5)
        town.start()
        self.staff.order()
        self.staff.warn()
        deadline = time.monotonic() + _AIR_SECONDS
        while (by_air := verdict.message_faults(town, ledger, town.tuned)) and (
            time.monotonic() < deadline
        ):
            time.sleep(0.5)
        restless = [] if self._settle() else ["the ferry never falls quiet"]
        ledger.dark_boots |= {it.boot for it in town.machines if it.error_ms.value}
        roll = town.hq.tasuki("roll", "list", "--json")
        found = verdict.faults(town, ledger, roll)
        return roll, [*found, *(f"by television, {it}" for it in by_air), *restless]

    def _spend(self, hour, kills):
        town, rng = self._town, self._rng
        queues = self.crowd.queues(hour, town.desks_of)
        jobs = [partial(self.crowd.serve, hour, *it) for it in queues.items()]
        for ferry in town.ferries:
            cut_after = 2 ** rng.uniform(8, 16) if rng.random() < plan.CUT_LINKS else math.inf
            jobs.append(partial(self._drive, ferry, self._next_stop(ferry), cut_after))
        machines = [*town.machines]
        for machine in machines:
            machine.at_work.clear()
        with ThreadPoolExecutor(len(jobs) + len(kills)) as threads:
            killing = [threads.submit(_strike, *it, rng.uniform(0, _KILL_SECONDS)) for it in kills]
            try:
                for job in [threads.submit(it) for it in jobs]:
                    job.result()
            finally:
                for machine in machines:  # one that had nothing to do is killed idle
                    machine.at_work.set()
            for job in killing:
                job.result()

    def _next_stop(self, ferry):
        """Back to HQ after every few shelters."""
        town, route = self._town, self._routes[ferry]
        if not route:
            route += [town.hq, *self._rng.sample(town.shelters, min(4, len(town.shelters) - 1))]
        return route.pop()

    def _drive(self, ferry, stop, cut_after):
        self.visits.append(visit := roads.visit(ferry, stop, cut_after))
        self.mishaps.waylay(ferry, stop, visit)

    def _settle(self):
        """Every ferry hands in at HQ, and then one drives round until a round moves nothing."""
        town = self._town
        last, *others = town.ferries

        def moved(ferry, stop):
            town.calendar.skip_seconds(2)  # it would wait a second to call again
            done = roads.visit(ferry, stop).done
            return done.taken + done.given

        for ferry in others:
            moved(ferry, town.hq)
        stops = [town.hq, *town.shelters]
        return any(not sum(moved(last, it) for it in stops) for _ in range(_MOST_ROUNDS))


def _strike(machine, kill, seconds):
    machine.at_work.wait()
    time.sleep(seconds)
    kill()
