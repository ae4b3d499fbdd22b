"""Time that needs no calendar: how long a machine has run since it last started."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Uptime:
    boot: str
    ms: int

    def since(self, earlier: "Uptime") -> int:
        """The milliseconds that have surely passed. Time with the power off cannot be known."""
        return max(0, self.ms - earlier.ms) if self.boot == earlier.boot else self.ms
