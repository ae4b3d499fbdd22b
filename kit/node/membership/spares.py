"""Spares: shelters that open unplanned, and tell HQ what they are called.

Each has a place of its own from its enrolment, so a name is only a label and can merge no rolls.
Its latest word stays in every store, where a restored HQ finds it again.
"""

import itertools
from typing import Annotated

import msgspec
from msgspec.structs import replace

from dtn.bundle import Bundle
from dtn.store import Label
from kit.node import log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import OWN_PLACE, Node
from kit.node.membership import enrolment, roster_entries
from kit.node.membership.enrolment import MAX_NAME, UNNAMED
from kit.trust import signed_bundles
from kit.trust.roster import Member, Place
from kit.words import Phrase, Refusal, phrase, safe_json, typed

_VERSION = 1


class _Naming(msgspec.Struct, frozen=True, order=True):
    step: Annotated[int, msgspec.Meta(ge=UNNAMED, lt=2**62)]  # the highest stands
    name: str  # empty from one that has begun a roll with no name
    version: int = _VERSION  # a later one may add fields


def is_spare(node: Node) -> bool:
    return _place_named_by(node, node.member) is not None


def lacks_name(node: Node) -> bool:
    place = _place_named_by(node, node.member)
    return place is not None and place.step <= UNNAMED and node.id not in node.roster.revoked


def name_own(node: Node, name: str) -> None:
    name = enrolment.checked_name(name)
    with node.transaction():
        if (place := _place_named_by(node, node.member)) is None:
            raise Refusal("first.not_spare", name=node.member.name)
        if node.id in node.roster.revoked:
            raise Refusal("first.revoked")
        known = max([UNNAMED, place.step, *(it.step for it in _stored(node, node.id).values())])
        # The clock too, so that a new card outranks what a lost one said and it has not yet heard.
        naming = _Naming(max(known + 1, node.read_clock().unix_ms), name)
        _send(node, place, naming)
        log.write(node, phrase("first.log_named", was=place.name, name=node.member.name))


def named(node: Node, wanted: str) -> Phrase:
    """What to tell whoever has just typed this name."""
    name, wanted = node.member.name, enrolment.checked_name(wanted)
    if name == wanted:
        return phrase("first.named", name=name)
    return phrase("first.named_apart", name=name, wanted=wanted)


def take(node: Node, sender: Member, bundle: Bundle, body: bytes) -> None:
    if _place_named_by(node, sender) is None:
        raise Refusal("first.not_spare", name=sender.name)
    namings = _stored(node, sender.id) | {bundle.key: _decode(body)}
    outbox.keep(node, bundle, Label(_subject(sender.id), outbox.PRIORITY[Service.NAMES]))
    # Of two that say the same, every node must keep the same one.
    for key in sorted(namings, key=lambda key: (namings[key], key))[:-1]:
        node.store.clear(key)


def answer(node: Node) -> None:
    if node.is_hq:
        for place in [it for it in node.roster.places.values() if it.spare]:
            _settle(node, place)
    elif (own := _place_named_by(node, node.member)) and not _stored(node, node.id):
        if own.step > UNNAMED:  # its word has rotted, or was another card's
            _send(node, own, _Naming(own.step, own.name))
        elif node.db.execute("SELECT 1 FROM events LIMIT 1").fetchall():
            # People are here, so HQ must watch over this shelter, whatever it is called.
            _send(node, own, _Naming(UNNAMED, ""))


def _send(node: Node, place: Place, naming: _Naming) -> None:
    body = msgspec.json.encode(naming)
    take(node, node.member, outbox.sign(node, Service.NAMES, body), body)
    node.remember(OWN_PLACE, _as_named(node, place, naming))


def _settle(node: Node, place: Place) -> None:
    """At HQ: put the spare's latest word in the roster."""
    heard = _stored(node, place.spare or "").values()
    news = [it for it in heard if it.step > place.step and place.spare not in node.roster.revoked]
    if not news and place.is_unused:
        return
    # Even with no news: a lost HQ and its successor may each have given one name to a place.
    settled = _as_named(node, place, max(news, default=_Naming(place.step, "")))
    if settled.name != place.name:
        roster_entries.add_all(node, [settled, *node.roster.members_renamed(settled)])
        log.write(node, phrase("first.log_named", was=place.name, name=settled.name))
    elif settled != place:
        roster_entries.add(node, settled)


def _as_named(node: Node, place: Place, naming: _Naming) -> Place:
    """With a number, if another place has that name."""
    wanted = naming.name or place.name
    taken = {typed.fold(it.name) for it in node.roster.places.values() if it.id != place.id}
    numbered = (
        wanted[: MAX_NAME - len(it)] + it for it in map("（{}）".format, itertools.count(2))
    )
    name = next(it for it in itertools.chain([wanted], numbered) if typed.fold(it) not in taken)
    return replace(place, name=name, step=naming.step)


def _place_named_by(node: Node, member: Member) -> Place | None:
    place = node.roster.places.get(member.place or "")
    return place if place and place.spare == member.id else None


def _subject(member_id: str) -> str:
    return f"name:{member_id}"


def _stored(node: Node, member_id: str) -> dict[str, _Naming]:
    bundles = filter(None, map(node.store.get, node.store.about(_subject(member_id))))
    return {it.key: _decode(signed_bundles.body_of(it)) for it in bundles}


def _decode(body: bytes) -> _Naming:
    naming = safe_json.record(body, _Naming)
    return replace(naming, name=naming.name and enrolment.checked_name(naming.name))
