"""The steps of a scenario, as its file gives them. docs/drills.md has each one."""

from typing import Annotated, Literal

import msgspec

from kit.node.authoring.requests import Request
from kit.words import Phrase, phrase

HQ = "hq"  # its name in every scenario

_Words = Annotated[str, msgspec.Meta(min_length=1, max_length=500)]
_Names = Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
_Count = Annotated[int, msgspec.Meta(ge=0)]


class Part(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A misspelt key would be an expectation that nobody checks."""


class Text(Part, frozen=True):
    ja: _Words
    en: _Words

    @property
    def phrase(self) -> Phrase:
        return phrase("drill.text", ja=self.ja, en=self.en)


class Named(Part, frozen=True):
    name: str
    kana: str = ""


class Warn(Part, frozen=True):
    """JMA's tsunami warning, as an exercise."""

    id: str


class Send(Part, frozen=True):
    id: str
    template: str | None = None
    hazard: str | None = None
    districts: tuple[str, ...] = ()
    shelters: tuple[str, ...] = ()
    time: str | None = None
    place: str | None = None
    title: str | None = None
    text: str | None = None

    @property
    def request(self) -> Request:
        given = {key: it for key, it in msgspec.structs.asdict(self).items() if key != "id"}
        return Request(**given, exercise=True, report=True)


class Lift(Part, frozen=True):
    messages: _Names


class Ferry(Part, frozen=True):
    to: _Names
    shows: str = ""


class Stick(Part, frozen=True, rename={"source": "from"}):
    source: str
    to: str
    shows: str = ""


class Phone(Stick, frozen=True):
    pass


class Television(Part, frozen=True):
    at: str
    shows: str


class CheckIn(Part, frozen=True):
    at: str
    people: Annotated[tuple[Named, ...], msgspec.Meta(min_length=1)]
    by: Literal["desk", "phone"] = "desk"


class CheckOut(Part, frozen=True):
    at: str
    name: str
    to: str = ""


class Forge(Part, frozen=True):
    at: str
    message: str


class Tell(Text, frozen=True):
    """Something that only people can do."""


class Missing(Part, frozen=True):
    at: str
    message: str


class Lifted(Part, frozen=True):
    at: _Names


class Roll(Part, frozen=True):
    """What HQ knows: of one shelter, or with none named, of the town."""

    known: _Count
    of: str = ""
    present: _Count | None = None


class CutOff(Part, frozen=True):
    at: str


class Sealed(Part, frozen=True):
    pass


class Cleared(Part, frozen=True):
    pass


class NothingNew(Part, frozen=True):
    pass


class Receipts(Part, frozen=True):
    pass


Step = (
    Warn | Send | Lift | Ferry | Stick | Phone | Television | CheckIn | CheckOut | Forge | Tell
    | Missing | Lifted | Roll | CutOff | Sealed | Cleared | NothingNew | Receipts
)  # fmt: skip
KINDS: dict[str, dict[str, type[Step]]] = {
    "do": {
        "warn": Warn,
        "send": Send,
        "lift": Lift,
        "ferry": Ferry,
        "stick": Stick,
        "phone": Phone,
        "television": Television,
        "check_in": CheckIn,
        "check_out": CheckOut,
        "forge": Forge,
        "tell": Tell,
    },
    "expect": {
        "missing": Missing,
        "lifted": Lifted,
        "roll": Roll,
        "cut_off": CutOff,
        "sealed": Sealed,
        "cleared": Cleared,
        "nothing_new": NothingNew,
        "receipts": Receipts,
    },
}
