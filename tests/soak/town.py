"""The town's machines, set up with the commands that its staff would use."""

from itertools import count

from tests.soak import airwaves, roads
from tests.soak.machines import Calendar, Machine


class Town:
    def __init__(self, folder, size, reached, breakage):
        self.calendar, self.machines, self.reached = Calendar(), [], reached
        self._folder, self._breakage, self._ports = folder, breakage, count(5000)
        self.hq = self.add_machine("八丈町")
        self.hq.tasuki("init", "--name", "八丈町", "--area", "134015", "--tsunami-region", "320")
        self.hq.options = ["--broadcast", f"udp://127.0.0.1:{airwaves.PORT}"]
        self.shelters = [self.enrol("shelter", f"第{n + 1}小学校") for n in range(size.shelters)]
        self.ferries = [self.enrol("ferry", f"配食車{n + 1}") for n in range(size.ferries)]
        # Every third has no tuner, and hears only by ferry.
        self.tuned = [it for n, it in enumerate(self.shelters) if n % 3 != 2]
        for shelter in self.tuned:
            shelter.options = ["--tuner", f"udp://127.0.0.1:{shelter.port}"]
            reached.add(shelter.port)

    def add_machine(self, name):
        port = next(self._ports)
        self.machines.append(Machine(self._folder, name, port, self.calendar, self._breakage))
        return self.machines[-1]

    def enrol(self, role, name):
        machine = self.add_machine(name)
        self.hq.tasuki("enrol", role, name, "--out", join_file := machine.disk / "join")
        machine.tasuki("join", join_file)
        if role == "ferry":
            machine.options = ["--peer", f"127.0.0.1:{roads.port_of(machine)}"]
        return machine

    def desks_of(self, number):
        """Two, once a shelter's card has been cloned."""
        return [it for it in self.shelters if it.name == self.shelters[number].name]

    def start(self):
        for machine in self.machines:
            machine.start()
