"""The evacuees, who queue at a desk until it has answered."""

import random
from collections import Counter, defaultdict, deque
from dataclasses import dataclass


@dataclass
class _Party:
    cards: dict
    steps: deque
    text: str = ""  # of their pass
    desk: object = None  # where they last arrived, or are waiting
    is_waiting: bool = False
    may_be_stored: bool = False  # the desk died with their request in hand


class Crowd:
    def __init__(self, households, ledger, seed):
        self._parties = [_Party(it.cards, deque(it.steps)) for it in households]
        self._ledger, self._rng = ledger, random.Random(f"crowd {seed}")
        self.answers = Counter()

    def __bool__(self):
        return any(it.steps for it in self._parties)

    def queues(self, hour, desks_of):
        """Each takes one step in an hour, at the most."""
        queues = defaultdict(list)
        for party in self._parties:
            if party.steps and (step := party.steps[0]).hour <= hour:
                if step.deed != "leave" and not party.is_waiting:
                    party.desk = self._rng.choice(desks_of(step.shelter))
                party.is_waiting = True
                queues[party.desk].append(party)
        return queues

    def serve(self, hour, desk, queue):
        for party in queue:
            step, boot = party.steps[0], desk.boot
            shown = {"register": party.cards, "scan": party.text, "leave": step.who}[step.deed]
            answer, said = desk.ask(step.deed, shown)
            if answer == "refused" and party.may_be_stored and "already" in said:
                answer, said = "done", {}
            self.answers[answer] += 1
            if answer == "done":
                self._write_down(party, said, hour, boot)
                continue
            assert answer != "refused" or (desk.is_full and "full" in said), (desk.name, step, said)
            party.may_be_stored |= answer == "killed"
            return

    def _write_down(self, party, said, hour, boot):
        step, ledger = party.steps.popleft(), self._ledger
        party.text = said.get("pass", party.text)
        party.is_waiting = party.may_be_stored = False
        ledger.cards |= party.cards
        for person in step.who:
            if step.deed == "leave":
                ledger.leave(person)
            else:
                ledger.arrive(person, party.desk.name, hour, None if said["is_dated"] else boot)
