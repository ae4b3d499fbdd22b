"""Starting and ending a town's own drill. Neither erases anyone, nor touches the real roll."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from kit.node import log
from kit.node.answering import answers
from kit.node.authoring import composing
from kit.node.drilling import drill_bounds, drill_decisions, drill_register, drill_rolls
from kit.node.home import Node
from kit.node.membership import roster_entries, succession
from kit.node.messaging import in_force
from kit.node.places import tallies
from kit.node.reporting import lora_office
from kit.node.rolls import sealed_rolls, writing
from kit.roll import events
from kit.trust.roster import Incident
from kit.words import Refusal, phrase


def start(node: Node) -> None:
    """At HQ: lay an empty roll over the real one, at every node that hears of it."""
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        settle(node)
        require_peace(node)
        roster_entries.add(node, Incident(secrets.token_hex(8), True, node.read_clock().unix_ms))
        log.write(node, phrase("drill.began"))
    drill_register.copy_in(node)


def end(node: Node) -> None:
    """At HQ for the town, and anywhere else for that node alone, with no need to reach HQ."""
    with node.transaction():
        drill = drill_bounds.latest(node)
        if drill is None or not drill.is_on:
            raise Refusal("drill.not_on")
        if drill_bounds.cause_of_leaving(node, drill) != "warning":
            drill_bounds.leave(node, drill, "staff")
        if node.member.role == "shelter":
            # So that HQ takes whoever comes here from now on for real.
            with writing.pen(node) as pen:
                pen.write(events.LEFT_DRILL, pen.place, other=drill.id)
        settle(node)


def turn_real(node: Node) -> int:
    """A real disaster: end the drill, and keep all who are at a shelter. Returns how many."""
    writing.require_roll(node)
    with node.transaction():
        # Last spring's players, whom nobody erased, are not today's evacuees.
        if (drill := drill_bounds.latest(node)) is None or drill_bounds.is_long_over(node, drill):
            raise Refusal("drill.not_on")
        if drill.is_on:
            end(node)
        return keep(node)


def keep(node: Node, wanted: Sequence[str] = ()) -> int:
    """Put people on the real roll, which no drill may then cover."""
    with node.transaction():
        count = drill_rolls.to_real(node, wanted)
        settle(node)
    return count


def settle(node: Node) -> None:
    """Act on what has been heard. At HQ, a drill that is over for any cause is ended for all."""
    if not node.roster.drills:
        return
    with node.transaction():
        drill_bounds.heed(node)
        if node.is_hq and not node.roster.incident.drill:
            _announce_end(node)
        drill_decisions.follow(node)
        drill_register.carry_back(node)
        drill_register.copy_in(node)


def require_peace(node: Node) -> None:
    node.require_role("home.hq_only", "hq")
    if node.roster.incident.drill:
        raise Refusal("drill.already_on")
    for trouble in succession.troubles(node):  # a restored HQ does not yet know who is where
        raise Refusal.of(trouble)
    by_radio = sum(it.heads for it in lora_office.head_counts(node).values())
    if present := tallies.count_present(node) or by_radio:
        raise Refusal("drill.people_present", count=present)
    if held := sealed_rolls.list_held(node):
        raise Refusal("roll.some_held", count=len(held))
    if calls := answers.count_open_calls(node):
        raise Refusal("drill.calls_open", count=calls)
    if aside := drill_rolls.list_aside(node):
        raise Refusal("drill.some_aside", count=len(aside))
    if warning := drill_bounds.real_warning(node, node.read_clock().unix_ms):
        raise Refusal("drill.real_warning", title=warning.message.title)


def _announce_end(node: Node) -> None:
    roster, now_ms = node.roster, node.read_clock().unix_ms
    if over := [it.id for it in roster.drills.values() if it.ended_ms is None]:
        _take_down_exercises(node)
    # An older node obeys the last incident named, and a restored HQ may have named the wrong one.
    elif roster.announced.id != roster.real.id:
        over = [*roster.drills][-1:]
    for drill in over:
        roster_entries.add(node, Incident(roster.real.id, unix_ms=now_ms, ends=drill))


def _take_down_exercises(node: Node) -> None:
    reason = phrase("drill.is_over").say("ja")
    for alert in in_force.list_alerts(node, everything=True):
        is_up = alert.on_screen or alert.is_live
        if alert.message.status == "exercise" and is_up:
            # A cancellation that is still on screen can be taken no further.
            with suppress(Refusal):
                draft = composing.draft_cancel(
                    node, alert.message.document_id, reason, silently=True
                )
                # Itself an exercise, so that it cannot reach a real document of the same ID.
                revocation = replace(draft.message, status="exercise")
                composing.send_draft(node, replace(draft, message=revocation))
