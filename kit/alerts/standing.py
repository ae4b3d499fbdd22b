"""How a document stands, in one place at one time."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from kit.alerts.grades import INFORMATION, Grade
from kit.alerts.message import Message, Region

State = Literal["in_force", "scheduled", "lifted", "cancelled", "expired", "elsewhere"]


@dataclass(frozen=True)
class Standing:
    message: Message  # the highest revision
    state: State
    grade: Grade = INFORMATION
    regions: tuple[Region, ...] = ()  # ours, the gravest first; once it has ended, what it was
    start: datetime | None = None
    end: datetime | None = None  # when it leaves the screen, if nothing else comes
    on_screen: bool = False  # in force, or a lift or a cancellation that is still news
    is_echo: bool = False  # another telegram already says all that it does
    still_ordered: tuple[Region, ...] = ()  # other orders for the districts that this one frees
    is_moot: bool = False  # it ended with nothing to announce: its end is no all clear
    is_prefectures: bool = False  # the town's own HQ has not said it too

    @property
    def is_live(self) -> bool:
        return self.state in ("in_force", "scheduled")
