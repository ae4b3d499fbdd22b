"""The keys that HQ and the shelters share for passes. They travel in the roster, sealed."""

import secrets
from collections import defaultdict
from contextlib import suppress

from kit.node import log
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.roll import passes
from kit.trust import seals
from kit.trust.roster import Member, PassKey, PassKeyEnd
from kit.words import Refusal, phrase

_KEY_BYTES = 64  # AES-256-SIV


def held(node: Node) -> dict[bytes, bytes]:
    """By ID, the oldest first."""
    own = {it.id: it.sealed for it in node.roster.pass_keys if node.id in it.readers}
    keys = {}
    for key_id, sealed in own.items():
        with suppress(Refusal):  # one that does not open must not stop every exchange
            keys[key_id] = seals.unseal(sealed, node.hq_id, node.credentials.keys)
    return keys


def newest(node: Node) -> tuple[bytes, bytes]:
    """Its ID, and the key."""
    if node.is_hq and not node.roster.pass_keys:
        with node.transaction():
            replace(node)
    if not (keys := held(node)):
        raise Refusal("pass.no_key")
    return keys.popitem()


def supply(node: Node) -> None:
    """At HQ: see that every shelter has every key."""
    if not node.is_hq or not (shelters := _shelters(node)):
        return
    if not node.roster.pass_keys:
        _add_key(node)
    readers = defaultdict[bytes, set[str]](set)
    for fact in node.roster.pass_keys:
        readers[fact.id].update(fact.readers)
    for key_id, having in readers.items():
        lacking = [it for it in shelters if it.id not in having]
        if lacking and (key := held(node).get(key_id)):
            _share(node, key_id, key, lacking)


def sealed_for(node: Node, members: list[Member]) -> list[PassKey]:
    """Every key, for shelters that are about to be enrolled together."""
    # For HQ too: one restored from a backup may hear this entry and not the key's first.
    return [
        _sealed(node, key_id, key, [node.member, *members]) for key_id, key in held(node).items()
    ]


def replace(node: Node, *, refuse_old: bool = False) -> None:
    """New passes get a new key, which a revoked node does not have."""
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        old = held(node)
        _add_key(node)
        for key_id in old if refuse_old else ():
            roster_entries.add(node, PassKeyEnd(key_id))
        if old:
            log.write(node, phrase("pass.old_refused" if refuse_old else "pass.new_key"))


def _add_key(node: Node) -> None:
    key_id, key = secrets.token_bytes(passes.KEY_ID_BYTES), secrets.token_bytes(_KEY_BYTES)
    _share(node, key_id, key, [node.member, *_shelters(node)])


def _share(node: Node, key_id: bytes, key: bytes, members: list[Member]) -> None:
    roster_entries.add(node, _sealed(node, key_id, key, members))


def _sealed(node: Node, key_id: bytes, key: bytes, members: list[Member]) -> PassKey:
    readers = {member.id: member.sealing_key for member in members}
    return PassKey(key_id, tuple(readers), seals.seal(key, node.id, readers))


def _shelters(node: Node) -> list[Member]:
    return [member for member in node.roster.in_service() if member.role == "shelter"]
