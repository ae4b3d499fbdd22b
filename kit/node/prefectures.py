"""The prefecture that a town's roster names as a sender of JMA and civil-protection messages."""

from kit.alerts import areas
from kit.node import clock, handing_on, log, roster_entries
from kit.node.home import Node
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
    roster_entries.add(node, Prefecture(party, is_dropped, clock.to_unix_ms(node.now().latest)))
    key = "prefecture.log_dropped" if is_dropped else "prefecture.log_named"
    log.write(node, phrase(key, who=who, name=party.name, fingerprint=party.fingerprint))
    handing_on.weigh_all(node)
