"""HQ's changes to the roster: enrolling nodes, and revoking them."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

import msgspec

from dtn import durable
from dtn.bundle import Bundle
from kit.node import files, log
from kit.node.exchange import mending, outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.node.rolls import pass_keys
from kit.roll import names
from kit.trust import join_files, keys
from kit.trust.credentials import Credentials
from kit.trust.roster import DISTRICT_DIGITS, District, Member, Place, Revocation, Role
from kit.words import Phrase, Refusal, phrase, typed

ENROLLED_ROLES: tuple[Role, ...] = ("shelter", "receiver", "ferry", "gateway")
MAX_NAME = 100
UNNAMED = 1  # the step of a spare's place that has opened with no name
# Fewer characters of an ID than this could be a node's name.
_SHORTEST_PREFIX = 6


def enrol(
    node: Node,
    role: Role,
    name: str,
    out: Path,
    *,
    districts: Iterable[str] = (),
    groups: Iterable[str] = (),
) -> Member:
    """Write a new node's join file. A shelter's name is its place: repeat it for a second node."""
    node.require_role("home.hq_only", "hq")
    if role not in ENROLLED_ROLES:
        raise ValueError(f"cannot enrol a node as {role!r}")
    name = checked_name(name)
    districts = checked_districts(node, districts)
    credentials = node.credentials.for_new_node(role)
    with node.transaction():
        place = _place(node, name) if role == "shelter" else None
        member = new_member(credentials, role, name, place, districts, groups)
        roster_entries.add(node, member)
        pass_keys.supply(node)
        log.write(node, phrase("log.enrolled", name=name, node=member.id))
        so_far = roster_bundles(node)
        # Written inside the transaction, so a failure leaves no node that nobody can become.
        with files.naming(out):
            if out.exists():
                raise Refusal("file.exists")
            durable.write(out, join_files.encode(credentials, so_far), mode=0o600)
    return member


def describe_succession(node: Node, new: Member) -> Phrase | None:
    """A name with a slip in it makes a new place, and the lost node's roll never comes to it."""
    if new.role != "shelter":
        return None
    roster = node.roster
    served = {it.place for it in roster.in_service() if it.id != new.id}
    lost = (it for it in roster.members.values() if it.id in roster.revoked)
    bereft = {it.place: it.name for it in lost if it.place and it.place not in served}
    if new.place in bereft:
        return phrase("home.takes_over", name=new.name)
    if bereft and new.place not in served:
        return phrase("home.new_place", name=new.name, others=", ".join(bereft.values()))
    return None


def read_join_file(file: Path) -> tuple[Credentials, list[Bundle]]:
    with files.naming(file):
        return join_files.decode(files.read(file, join_files.MAX_BYTES))


def is_own_join_file(node: Node, file: Path) -> bool:
    try:
        credentials, _ = read_join_file(file)
    except Refusal:
        return False
    return credentials.keys.node_id == node.id


def refuse_own_join_file(node: Node, file: Path) -> None:
    """Told to try another folder, whoever has joined twice would make two of one node."""
    if is_own_join_file(node, file):
        raise Refusal("home.joined_already", name=node.member.name, file=file).about(node.home)


def revoke(node: Node, member: Member) -> None:
    node.require_role("home.hq_only", "hq")
    if member.role == "hq":
        raise Refusal("home.revoke_hq")
    with node.transaction():
        if member.id not in node.roster.revoked:
            roster_entries.add(node, Revocation(member.id))
            log.write(node, phrase("log.revoked", name=member.name, node=member.id))


def find_member(node: Node, wanted: str, *, revoked: bool = False) -> Member:
    """By ID, its beginning, or name. Of namesakes, those that are `revoked`, or not, come first."""
    folded, members = typed.fold(wanted), node.roster.members.values()
    found = [member for member in members if typed.fold(member.name) == folded]
    found = [member for member in found if (member.id in node.roster.revoked) == revoked] or found
    found = found or typed.by_id(wanted, members, lambda it: it.id, _SHORTEST_PREFIX)
    if not found:
        raise Refusal("home.unknown_node", node=wanted)
    if len(found) > 1:
        raise Refusal("home.ambiguous_node", node=wanted, ids=", ".join(each.id for each in found))
    return found[0]


def find_district(node: Node, wanted: str) -> District:
    """By name, code or reading."""
    folded, districts = typed.fold(wanted), node.roster.districts
    reading = typed.fold(names.kana(wanted))
    found = [it for it in districts if folded == typed.fold(it.name)]
    found = found or [it for it in districts if it.code == folded.zfill(DISTRICT_DIGITS)]
    found = found or [it for it in districts if reading and reading == typed.fold(it.kana)]
    if len(found) != 1:
        raise Refusal("town.unknown_district", district=wanted)
    return found[0]


def checked_districts(node: Node, districts: Iterable[str]) -> list[str]:
    """A slip here would be a district's orders missed."""
    return [find_district(node, it).name if node.roster.districts else it for it in districts]


def checked_name(name: str) -> str:
    return typed.published_field("name", re.sub("[\t\r\n]+", " ", name), MAX_NAME)


def new_member(
    credentials: Credentials,
    role: Role,
    name: str,
    place: Place | None,
    districts: Iterable[str] = (),
    groups: Iterable[str] = (),
) -> Member:
    return Member(
        id=credentials.keys.node_id,
        role=role,
        name=name,
        verifying_key=keys.to_point(credentials.keys.signing.public_key()),
        sealing_key=credentials.keys.sealing_public,
        place=place.id if place else None,
        districts=tuple(typed.published_field("district", each, MAX_NAME) for each in districts),
        groups=tuple(typed.published_field("group", each, MAX_NAME) for each in groups),
    )


def place_id(name: str) -> str:
    # From the name, so that a lost HQ and its successor mean the same place by it.
    return hashlib.sha256(typed.fold(name).encode()).hexdigest()[:16]


def _place(node: Node, name: str) -> Place:
    places, folded = node.roster.places, typed.fold(name)
    spares = (it for it in places.values() if it.spare and typed.fold(it.name) == folded)
    if (place := places.get(place_id(name)) or next(spares, None)) is None:
        roster_entries.add(node, place := Place(place_id(name), name))
    elif place.is_unused:
        roster_entries.add(node, place := msgspec.structs.replace(place, step=UNNAMED))
    return place


def roster_bundles(node: Node) -> list[Bundle]:
    def read() -> list[Bundle]:
        stored = outbox.stored(node, Service.ROSTER)
        return [bundle for entry in stored if (bundle := node.store.get(entry.key))]

    read()  # finds any that have rotted
    mending.mend(node)
    return read()
