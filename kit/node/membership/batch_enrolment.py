"""Enrolling many shelters at once: a town's whole list, or a box of spares."""

import itertools
import secrets
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from dtn import durable
from dtn.bundle import Bundle
from kit.node import failures, log
from kit.node.exchange import inbox
from kit.node.home import Node
from kit.node.membership import enrolment, roster_entries
from kit.node.membership.join_folder import JoinFolder
from kit.node.places import sites
from kit.node.rolls import pass_keys
from kit.trust import join_files, roster, signed_bundles
from kit.trust.roster import Fact, Member, PassKey, Place, Site, Sites
from kit.words import Language, Phrase, Refusal, phrase, typed

MAX_SPARES = 500
# One transaction, and one entry for each key for passes. HQ can send a warning between two.
_BATCH = 50
# Of what a join file says about other shelters. The first ferry brings the rest.
_OTHERS_BYTES = 32 * 1024
_ENVELOPE_BYTES = 150  # about what a bundle adds to its payload

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Order:
    folder: Path
    districts: Sequence[str] = ()
    groups: Sequence[str] = ()


@dataclass
class Done:
    files: list[tuple[str, Path]] = field(default_factory=list)  # each with its shelter's name
    said: list[Phrase] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)


@dataclass(frozen=True)
class _Wanted:
    place: Place
    is_spare: bool = False


def enrol_list(
    node: Node, file: Path | None, order: Order, progress: Progress = lambda done, total: None
) -> Done:
    """Each shelter in the file that has no node. With no file, each on the town's list."""
    order = _checked(node, order)
    before, done = {typed.fold(it.name): it for it in node.roster.sites}, Done()
    listed = list(node.roster.sites)
    if file:
        listed, done.refused = sites.take_list(node, file)
    if not listed:
        done.refused.append(Refusal("first.no_shelters"))
        return done
    folder = _open(node, order.folder)
    places = _places_of_sites(node)
    served = {it.place for it in node.roster.in_service()}
    wanted = []
    for site in listed:
        place = places.get(typed.fold(site.name)) or Place(enrolment.place_id(site.name), site.name)
        if place.id not in served:
            wanted.append(_Wanted(place))
        elif (old := before.get(typed.fold(site.name))) and _has_moved(old, site):
            done.said.append(
                phrase("first.moved", name=site.name, was=old.address, address=site.address)
            )
    _enrol(node, wanted, order, folder, done, progress)
    done.said.append(phrase("first.listed", count=len(done.files), had=len(listed) - len(wanted)))
    if done.files:
        done.said.append(phrase("first.hand_out", folder=order.folder))
    return done


def enrol_spares(
    node: Node,
    typed_count: str,
    language: Language,
    order: Order,
    progress: Progress = lambda done, total: None,
) -> Done:
    """Each bears a number, in this language, until it names itself."""
    order = _checked(node, order)
    count = typed.number("spares", typed_count, 1, MAX_SPARES)
    folder, done = _open(node, order.folder), Done()
    places = node.roster.places.values()
    taken = {typed.fold(it.name) for it in places}
    numbers = itertools.count(1 + sum(it.spare is not None for it in places))
    names = (phrase("first.spare", number=it).say(language) for it in numbers)
    free = itertools.islice((it for it in names if typed.fold(it) not in taken), count)
    wanted = [_Wanted(Place(secrets.token_hex(8), name), is_spare=True) for name in free]
    _enrol(node, wanted, order, folder, done, progress)
    if done.files:
        done.said.append(phrase("first.spares_made", count=len(done.files), folder=order.folder))
    return done


def _checked(node: Node, order: Order) -> Order:
    node.require_role("home.hq_only", "hq")
    return Order(order.folder, enrolment.checked_districts(node, order.districts), order.groups)


def _open(node: Node, path: Path) -> JoinFolder:
    """A power cut may have left files whose enrolment was undone. Their nodes are taken back."""
    folder = JoinFolder(path)
    known = set(node.roster.members)
    for file in folder.found:
        with suppress(OSError, Refusal):
            credentials, bundles = enrolment.read_join_file(file)
            if credentials.hq == node.credentials.hq and credentials.keys.node_id not in known:
                with node.transaction():
                    for bundle in bundles:
                        inbox.take(node, bundle)
    return folder


def _places_of_sites(node: Node) -> dict[str, Place]:
    """By a listed shelter's folded name. Of several places, one that has a node."""
    served = {it.place for it in node.roster.in_service()}
    matched = sites.by_place(node)
    found = {}
    for place_id in sorted(matched.keys() - {node.member.place}, key=served.__contains__):
        site, place = matched[place_id], node.roster.places[place_id]
        # A list that gains a namesake tells the two apart by their addresses.
        found[typed.fold(f"{site.name}（{site.address}）")] = place
        found[typed.fold(site.name)] = place
    return found


def _has_moved(old: Site, new: Site) -> bool:
    return bool(old.address) and typed.fold(old.address) != typed.fold(new.address)


def _enrol(
    node: Node,
    wanted: list[_Wanted],
    order: Order,
    folder: JoinFolder,
    done: Done,
    progress: Progress,
) -> None:
    if not wanted:
        return
    with node.transaction():
        pass_keys.newest(node)  # makes the first
        common = _common_bundles(node)
    for start in range(0, len(wanted), _BATCH):
        progress(start, len(wanted))
        try:
            done.files += _enrol_batch(node, wanted[start : start + _BATCH], order, folder, common)
        except (Refusal, sqlite3.Error) as error:
            cause = failures.explain(error, node.home).phrase
            done.refused.append(Refusal("first.cut_short", left=len(wanted) - start, cause=cause))
            return


def _enrol_batch(
    node: Node, batch: list[_Wanted], order: Order, folder: JoinFolder, common: list[Bundle]
) -> list[tuple[str, Path]]:
    """All or none. The files come first, so a failure leaves no node that nobody can become."""
    identities = [node.credentials.for_new_node("shelter") for _ in batch]
    pairs: list[tuple[Place, Member]] = []
    for it, credentials in zip(batch, identities, strict=True):
        place = replace(it.place, spare=credentials.keys.node_id) if it.is_spare else it.place
        member = enrolment.new_member(
            credentials, "shelter", place.name, place, order.districts, order.groups
        )
        pairs.append((place, member))
    members = [member for _, member in pairs]
    written: list[tuple[str, Path]] = []
    try:
        with node.transaction():
            facts: list[Fact] = [fact for place, member in pairs for fact in (place, member)]
            facts += pass_keys.sealed_for(node, members)
            bundles = roster_entries.add_all(node, facts)
            keys = bundles[2 * len(pairs) :]
            for at, (member, credentials) in enumerate(zip(members, identities, strict=True)):
                data = join_files.encode(credentials, common + bundles[2 * at : 2 * at + 2] + keys)
                written.append((member.name, folder.write(member.name, data)))
                log.write(node, phrase("log.enrolled", name=member.name, node=member.id))
    except BaseException:
        # Unless it was the commit's last moment that Ctrl+C met.
        if members[0].id not in node.roster.members:
            durable.remove(path for _, path in written)
        raise
    return written


def _common_bundles(node: Node) -> list[Bundle]:
    """The roster, less what grows with the town: whole, N files would hold N² entries."""
    common, lists, places = [], list[Bundle](), []
    current = node.roster
    for bundle, fact in _facts(node):
        match fact:
            case Member(role="shelter" | "receiver") | PassKey():
                pass
            case Sites():
                if fact.sites == current.sites:
                    lists = [bundle]
            case Place() if fact.id != node.member.place:
                if fact == current.places[fact.id]:
                    places.append(bundle)
            case _:
                common.append(bundle)
    room = _OTHERS_BYTES
    for bundle in (*lists, *places):
        if (size := len(bundle.payload.data) + _ENVELOPE_BYTES) <= room:
            common.append(bundle)
            room -= size
    return common


def _facts(node: Node) -> Iterator[tuple[Bundle, Fact | None]]:
    for bundle in enrolment.roster_bundles(node):
        entry = roster.decode(signed_bundles.body_of(bundle))
        yield bundle, entry.fact if entry else None
