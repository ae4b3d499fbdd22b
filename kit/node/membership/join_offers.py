"""What a join file would make of this machine, so that a person can choose among several."""

from dataclasses import dataclass
from pathlib import Path

from dtn.bundle import BundleError
from kit.node import files
from kit.node.membership import founding, join_sticks
from kit.trust import join_files, roster, signed_bundles
from kit.trust.roster import Role
from kit.words import Phrase, Refusal, phrase


@dataclass(frozen=True)
class Offer:
    file: Path
    is_from_stick: bool
    town: str
    role: Role
    name: str
    is_spare: bool


def read(file: Path, *, is_from_stick: bool = False) -> Offer:
    """Only to be shown: its signatures are checked when it is taken."""
    with files.naming(file):
        if file.exists() and not (file.is_file() or file.is_dir()):  # a device would never end
            raise Refusal("trust.not_join_file")
        credentials, bundles = join_files.decode(files.read(file, join_files.MAX_BYTES))
        try:
            entries = [roster.decode(signed_bundles.body_of(it)) for it in bundles]
            known = roster.merge(filter(None, entries))
            member = known.members[credentials.keys.node_id]
        except (BundleError, KeyError, Refusal) as error:
            raise Refusal("trust.damaged_join_file") from error
    is_spare = any(it.spare == member.id for it in known.places.values())
    return Offer(file, is_from_stick, known.town.name, member.role, member.name, is_spare)


def take(home: Path, offer: Offer, name: str | None) -> list[Phrase]:
    """Returns what to say. Only from a stick is the file removed."""
    if offer.is_from_stick:
        return join_sticks.join(home, offer.file, name)
    with founding.join_home(home, offer.file, name=name) as node:
        return [*founding.joined(node, name), phrase("home.delete_join_file", file=offer.file)]


class Shelf:
    """The offers on the sticks. Each file is read once."""

    def __init__(self) -> None:
        self._read: dict[join_sticks.Found, Offer | Refusal] = {}

    def look(self) -> list[Offer | Refusal]:
        found = join_sticks.find(in_folders=True)
        self._read = {it: self._read.get(it) or _outcome(it.path) for it in found}
        return list(self._read.values())


def _outcome(file: Path) -> Offer | Refusal:
    try:
        return read(file, is_from_stick=True)
    except Refusal as refusal:
        return refusal
