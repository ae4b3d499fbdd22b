"""What the desks acknowledged and HQ's staff sent, and how the nodes differ from that.

It shares no code with Tasuki, and knows the true order of everything.
"""

from dataclasses import dataclass, field

# Word has been from HQ to any shelter and back in this time, and dates an arrival to within it.
ROUND_TRIP_HOURS = 24


@dataclass
class _Stay:
    shelter: str
    hour: int
    undated_boot: str | None  # the machine's boot, if its desk did not know the time
    is_open: bool = True


@dataclass
class Ledger:
    cards: dict[str, dict[str, str]] = field(default_factory=dict)
    stays: dict[str, list[_Stay]] = field(default_factory=dict)
    # By document: its revision, and the hour at which it runs out.
    messages: dict[str, tuple[int, float]] = field(default_factory=dict)
    # Boots in which the machine never learned the time.
    dark_boots: set[str] = field(default_factory=set)

    def arrive(self, person, shelter, hour, undated_boot=None):
        self.stays.setdefault(person, []).append(_Stay(shelter, hour, undated_boot))

    def leave(self, person):
        self.stays[person][-1].is_open = False

    def in_force(self, hour):
        return {key: revision for key, (revision, end) in self.messages.items() if hour < end}

    def message_faults(self, alerts, hour):
        shown, sent = {it["document_id"]: it["revision"] for it in alerts}, self.in_force(hour)
        return [
            f"{key}: revision {shown.get(key)} is shown, and {sent.get(key)} is in force"
            for key in sorted(shown.keys() | sent.keys())
            if shown.get(key) != sent.get(key)
        ]

    def roll_faults(self, roll):
        listed = {it["id"]: it for it in roll}
        faults = ["somebody is listed twice"] * (len(listed) != len(roll))
        faults += [f"{it} is lost" for it in self.cards.keys() - listed.keys()]
        faults += [f"{it} was never acknowledged" for it in listed.keys() - self.cards.keys()]
        for person in self.cards.keys() & listed.keys():
            it = listed[person]
            if self.cards[person] != {key: it[key] for key in self.cards[person]}:
                faults.append(f"{person} has another card: {it}")
            elif not (self._is_exact(it) or self._is_fair_doubt(it)):
                shown = it["shelter"], it["present"], it["also_at"]
                faults.append(f"{person} is misplaced: {shown}, after {self.stays[person]}")
        return faults

    def doubts(self, roll):
        """For each person in fair doubt, the hours between the arrivals that HQ cannot order."""
        known = (it for it in roll if it["id"] in self.stays and not self._is_exact(it))
        return [self._hours_apart(it) for it in known if self._is_fair_doubt(it)]

    def _is_exact(self, listed):
        last = self.stays[listed["id"]][-1]
        shown = listed["shelter"], listed["present"], listed["also_at"]
        return shown == (last.shelter, last.is_open, [])

    def _is_fair_doubt(self, listed):
        """Nobody can order two close arrivals if one has no date. HQ must then miss no one who is
        there, and may keep them at another shelter only if that one never saw them go."""
        stays = self.stays[listed["id"]]
        if not any(it.undated_boot in self.dark_boots for it in stays):
            return False
        last_at = {it.shelter: it for it in stays}
        shown = {listed["shelter"], *listed["also_at"]}
        if stays[-1].is_open and not (listed["present"] and stays[-1].shelter in shown):
            return False
        if not all(it in last_at and last_at[it].is_open == listed["present"] for it in shown):
            return False
        return self._hours_apart(listed) <= ROUND_TRIP_HOURS

    def _hours_apart(self, listed):
        stays = self.stays[listed["id"]]
        hours = {it.shelter: it.hour for it in stays}
        return stays[-1].hour - min(hours[it] for it in (listed["shelter"], *listed["also_at"]))
