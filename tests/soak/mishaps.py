"""Doing to the machines what the plan says, and putting it right some hours later."""

import shutil
from collections import Counter, defaultdict
from functools import partial

from tests.soak import plan
from tests.soak.machines import HOUR_MS


class Mishaps:
    def __init__(self, town, ledger, size, seed):
        self._town, self._ledger, self._size = town, ledger, size
        self.counts, self._due, self._hour, self._doomed = Counter(), defaultdict(list), 0, None
        for mishap in plan.mishaps(size, seed):
            self._later(mishap.hour, self._befall, mishap)

    def __bool__(self):
        return bool(self._due)

    def begin(self, hour):
        """Returns the kills, which are to fall while each machine is at work."""
        self._hour, self._kills = hour, []
        for happen in self._due.pop(hour, ()):
            happen()
        return self._kills

    def waylay(self, ferry, stop, visit):
        """A ferry is lost just after a shelter has given it a roll."""
        if ferry is self._doomed and stop is not self._town.hq and visit.done and visit.done.taken:
            self._doomed = None
            self.counts["lose"] += 1
            ferry.cut_power()
            self._town.machines.remove(ferry)
            self._later(1, self._replace, ferry)

    def _befall(self, mishap):
        town = self._town
        among = {"hq": [town.hq], "shelter": town.shelters, "ferry": town.ferries}[mishap.role]
        machine = among[mishap.number]
        if not machine.is_on:
            self._later(1, self._befall, mishap)
            return
        match mishap.kind:
            case "cut_power":
                self._kills.append((machine, machine.cut_power))
                self._later(mishap.hours, self._restore_power, machine, mishap)
            case "kill_run" | "kill_desk":
                self._kills.append((machine, getattr(machine, mishap.kind)))
            case "fill_disk":
                machine.fill_disk()
                self._later(mishap.hours, machine.free_disk)
            case "set_clock":
                self._set_clock(machine, mishap.clock * HOUR_MS, mishap.hours)
            case "lose_signal":
                tuner = town.tuned[mishap.number % len(town.tuned)].port
                town.reached.discard(tuner)
                self._later(mishap.hours, town.reached.add, tuner)
            case "clone":
                self._clone(machine)
            case "lose":
                self._doomed = machine
                return
        self.counts[mishap.kind] += 1

    def _restore_power(self, machine, mishap):
        if machine.is_on or machine not in self._town.machines:
            return
        error_ms = machine.error_ms.value - (self._town.calendar.now_ms - machine.stopped_ms)
        if mishap.clock != plan.STOPPED:
            error_ms = mishap.clock * HOUR_MS
        self._set_clock(machine, error_ms, 4 * mishap.hours)
        self._boot(machine)

    def _set_clock(self, machine, error_ms, hours):
        machine.error_ms.value = max(error_ms, -self._town.calendar.now_ms)
        if self._hour + hours < self._size.hours:  # or else nobody notices before the end
            self._later(hours, setattr, machine.error_ms, "value", 0)

    def _clone(self, original):
        original.cut_power()
        self._town.shelters.append(twin := self._town.add_machine(original.name))
        shutil.copytree(original.home, twin.home)
        self._boot(original)

    def _boot(self, machine):
        self._ledger.dark_boots.add(machine.boot)
        machine.power_on()

    def _replace(self, lost):
        town = self._town
        if not town.hq.is_on or town.hq.is_full:
            self._later(1, self._replace, lost)
            return
        town.hq.tasuki("revoke", lost.name)
        town.ferries[town.ferries.index(lost)] = town.enrol("ferry", "代車")

    def _later(self, hours, happen, *arguments):
        self._due[self._hour + hours].append(partial(happen, *arguments))
