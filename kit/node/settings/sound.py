"""The loudspeaker and the mini-FM transmitter."""

from typing import Annotated, Literal

import msgspec

from kit.alerts.grades import GRADES, RANKS
from kit.alerts.kinds import KINDS
from kit.alerts.phrasebook import LANGUAGES, nearest_language
from kit.outputs.operations import HIGHEST_MHZ, LOWEST_MHZ


class Output(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    output: str = ""
    languages: tuple[str, ...] = ("ja", "en")
    volume: Annotated[int, msgspec.Meta(ge=0, le=100)] = 70

    def __post_init__(self) -> None:
        unknown = [it for it in self.languages if nearest_language(it) is None]
        if unknown or not self.languages:
            raise ValueError(f"languages: {', '.join(unknown)} ({', '.join(LANGUAGES)})")


class Speaker(Output, frozen=True):
    speaks: dict[str, bool] = {}  # by kind or by grade
    ranks: dict[str, int] = {}  # likewise

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := {*self.speaks, *self.ranks} - {*KINDS, *GRADES}:
            raise ValueError(f"speaks, ranks: {', '.join(sorted(unknown))}")
        if any(it not in RANKS for it in self.ranks.values()):
            raise ValueError(f"ranks: {RANKS[0]}-{RANKS[-1]}")


class Fm(Output, frozen=True):
    languages: tuple[str, ...] = ("ja",)
    megahertz: Annotated[float, msgspec.Meta(ge=LOWEST_MHZ, le=HIGHEST_MHZ)] | None = None
    port: str = ""  # the serial port that keys it. With none, it is always on
    key: Literal["rts", "dtr", "relay", "bytes"] = "rts"
    channel: Annotated[int, msgspec.Meta(ge=1, le=255)] = 1  # of a relay
    on: str = ""  # in hex, for "bytes"
    off: str = ""
    baud: Annotated[int, msgspec.Meta(gt=0)] = 9600
    settle_seconds: Annotated[float, msgspec.Meta(ge=0, le=60)] = 1
    rest_seconds: Annotated[float, msgspec.Meta(ge=0, le=86_400)] = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        on, off = bytes.fromhex(self.on), bytes.fromhex(self.off)
        if self.key == "bytes" and not (on and off):
            raise ValueError("on, off")
