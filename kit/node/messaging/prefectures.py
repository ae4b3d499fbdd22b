"""The prefecture that a town's roster names as a sender of JMA and civil-protection messages."""

import math
from functools import partial

from kit.alerts import areas, documents, lifecycle, xmlfile
from kit.alerts.locality import Locality
from kit.alerts.message import Message
from kit.node import clock, log
from kit.node.authoring import relaying
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.node.messaging import handing_on, message_store
from kit.trust.introductions import Party
from kit.trust.roster import Prefecture
from kit.words import Refusal, phrase


def check(node: Node, party: Party) -> None:
    """Refuse one that this town cannot name."""
    node.require_role("home.hq_only", "hq")
    area = node.roster.town.area
    if area == (wanted := areas.prefecture_of(area)) or party.id == node.hq_id:
        raise Refusal("prefecture.is_one")
    if party.role != "hq":
        raise Refusal("prefecture.not_hq", name=party.name)
    if party.area != wanted:
        raise Refusal("prefecture.not_ours", name=party.name, area=party.area, wanted=wanted)


def name(node: Node, party: Party, who: str) -> None:
    """In place of any other."""
    with node.transaction():
        check(node, party)
        if node.roster.prefecture != party:
            _say(node, party, who, is_dropped=False)


def drop(node: Node, who: str) -> Party:
    with node.transaction():
        _say(node, party := named(node), who, is_dropped=True)
    return party


def named(node: Node) -> Party:
    node.require_role("home.hq_only", "hq")
    if (party := node.roster.prefecture) is None:
        raise Refusal("prefecture.none")
    return party


def _say(node: Node, party: Party, who: str, *, is_dropped: bool) -> None:
    if leaving := node.roster.prefecture:
        for it in _downgrades(node):
            list(relaying.relay(node, partial(_verified, node, it), leaving.name, "import", who))
    roster_entries.add(node, Prefecture(party, is_dropped, clock.to_unix_ms(node.now().latest)))
    key = "prefecture.log_dropped" if is_dropped else "prefecture.log_named"
    log.write(node, phrase(key, who=who, name=party.name, fingerprint=party.fingerprint))
    handing_on.weigh_all(node)


def _downgrades(node: Node) -> list[Message]:
    """Telegrams in force that only the prefecture has sent, and that ease one of the town's.

    Unless HQ passes them on, its own graver revision stands again when the prefecture's go.
    """
    town, every, now = message_store.town_locality(node), message_store.load(node), node.now()
    judged = lifecycle.judge(every, town, now.surely, now.latest)
    in_force = {it.message.distribution_id for it in judged if it.state == "in_force"}
    found = []
    for document in documents.gather(every):
        theirs = document.towns_copy(document.deciding(town))
        is_real = theirs.series and not theirs.is_drill
        if theirs.prefecture and is_real and document.newest.distribution_id in in_force:
            own = documents.gather(it for it in document.messages if not it.prefecture)
            if any(_ranks(it.deciding(town), town) < _ranks(theirs, town) for it in own):
                found.append(theirs)
    return found


def _ranks(message: Message, town: Locality) -> list[float]:
    """Of all that it raises here. The graver of two messages sorts first."""
    regional = [it.grade for it in town.regions_of(message)]
    grades = regional or filter(None, [town.grade_of(message)])
    return [*sorted(it.rank for it in grades if not it.lifted), math.inf]


def _verified(node: Node, message: Message) -> bytes:
    from kit.trust import xml_signatures  # slow to import, and most commands never verify

    signed = xmlfile.parse(message_store.signed(node, message))
    return xml_signatures.verify(signed, node.authorities).xml
