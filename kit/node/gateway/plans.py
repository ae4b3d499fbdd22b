"""What one town has on air through this gateway, and why the rest of what it sent is not."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import msgspec

from kit.alerts import areas, copies
from kit.alerts.documents import Document
from kit.alerts.locality import Audience
from kit.alerts.message import Message
from kit.broadcast import ews
from kit.broadcast.carousel import LAST_URGENT, Item, Lane
from kit.broadcast.fdt import Content
from kit.node import clock
from kit.node.air import contents, heartbeats, selection, signals
from kit.node.air.selection import Selection, Story, Wanted
from kit.node.clock import Reading
from kit.node.gateway import airings, rundowns, terms
from kit.node.gateway.airings import Airing, State, TownState
from kit.node.gateway.terms import Terms
from kit.node.home import Node
from kit.node.messaging import in_force, message_store

# The prefecture's copies that are on air, by their identity, and when each first was.
Shared = Mapping[Hashable, int | None]

_AIRED = "aired"


@dataclass(frozen=True)
class Row:
    message: Message
    lane: Lane
    size: int  # in bytes, with those of its attachments that are on air
    airing: Airing


@dataclass
class Plan:
    state: TownState
    terms: Terms
    rows: list[Row] = field(default_factory=list)  # the gravest first
    unreadable: list[str] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    warnings: list[tuple[ews.Type, int]] = field(default_factory=list)
    size: int = 0  # of the items, but for the heartbeat
    updates_left_out: int = 0
    shared: Shared = field(default_factory=dict)  # what it has among the items, if a prefecture's


class Planner:
    """It keeps what is slow to make from one plan to the next."""

    def __init__(self) -> None:
        self._stamp: object = None
        self._chosen = Selection([], [], [])
        self._contents: dict[str, Content] = {}

    def plan(self, town: Node, shared: Shared, *, is_flowing: bool) -> Plan:
        if (stamp := selection.stamp(town)) != self._stamp:
            self._chosen, self._stamp = selection.choose(town), stamp
        old = self._contents
        made = ((it, old.get(it.name) or contents.content_of(town, it)) for it in self._chosen)
        self._contents = {it.name: content for it, content in made if content}
        return _Planning(town, self._contents, shared).make(self._chosen, is_flowing=is_flowing)

    def note_aired(self, town: Node, aired: Mapping[Content, Reading]) -> None:
        """Each message's first time is kept, for as long as the message is wanted."""
        times = town.recall(_AIRED, dict[str, int]) or {}
        names = [it.name for story in self._chosen.stories for it in story.texts]
        went = {content: _unix_ms(town, at) for content, at in aired.items()}
        new = {it: at for it in names if (at := times.get(it) or went.get(self._contents[it]))}
        if new != times:
            town.remember(_AIRED, new)


def report(town: Node, plan: Plan, *, is_news: bool) -> None:
    told = {it.message.distribution_id: it.airing for it in plan.rows}
    told |= dict.fromkeys(plan.unreadable, Airing("unreadable"))
    limit, left_out = plan.terms.kilobytes, plan.updates_left_out
    airings.tell(town, plan.state, limit, told, is_news=is_news, updates_left_out=left_out)


class _Planning:
    def __init__(self, town: Node, made: Mapping[str, Content], shared: Shared) -> None:
        self._town, self._made, self._shared = town, made, shared
        self._aired = town.recall(_AIRED, dict[str, int]) or {}
        self._heard = rundowns.heard(town)
        self._plan = Plan("on_air", terms.read(town))
        self._admitted: set[str] = set()

    def make(self, chosen: Selection, *, is_flowing: bool) -> Plan:
        """The limit is spent on text first, and on the gravest of that."""
        plan = self._plan
        plan.state = self._bar() or "on_air"
        stories = self._less_forgotten(chosen.stories)
        states = [self._admit_texts(it) for it in stories]
        if plan.state == "on_air":
            for fact in chosen.facts:
                self._admit(fact)
        for story, own in zip(stories, states, strict=True):
            plan.rows += self._finish(story, own)
        if plan.state == "on_air":
            plan.updates_left_out = sum(not self._admit(*parts) for parts in chosen.updates)
        self._follow_rundown()
        if areas.is_prefecture(plan.terms.area):
            going = (it for it in plan.rows if it.airing.state in ("queued", "on_air"))
            plan.shared = {_identity(it.message): it.airing.unix_ms for it in going}
        return plan if is_flowing else _off_air(plan)

    def _less_forgotten(self, stories: list[Story]) -> list[Story]:
        """HQ sends a lift for only so long. A gateway that missed it still holds the order."""
        if self._heard is None:
            return stories
        rundown = self._heard.rundown
        signed_ms = heartbeats.signed_ms(rundowns.decoded(rundown.heartbeat).primary)
        if (signed := clock.if_possible(signed_ms)) is None:
            return stories
        named = set(rundown.wanted.get("message", ()))
        return [
            story
            for story in stories
            if signed - story.document.newest.issued <= selection.ENDING_STAYS
            or any(it.distribution_id in named for it in story.document.messages)
        ]

    def _bar(self) -> TownState | None:
        if self._town.id in self._town.roster.revoked:
            return "revoked"
        if self._plan.terms.is_stopped:
            return "town_stopped"
        is_resting = self._heard and rundowns.is_standing_by(self._town, self._heard)
        return "standing_by" if is_resting else None

    def _admit_texts(self, story: Story) -> list[State]:
        plan, states = self._plan, list[State]()
        # What keeps a text off the air. An earlier revision never goes without the later, which
        # may have lifted it, so a bar stays for the rest.
        bar: State | None = None if plan.state == "on_air" else plan.state
        if not _reaches(self._town, story.document):
            bar = "elsewhere"
        # Once the town has written in a document, its receivers take it from nobody else.
        shared = {} if any(map(copies.reserves, story.document.messages)) else self._shared
        for it in story.texts:
            assert it.message
            if not bar and self._is_stopped(story.document, it.message):
                bar = "stopped"
            if bar:
                states.append(bar)
            elif _identity(it.message) in shared:
                states.append("shared")
            elif self._admit(it):
                states.append("on_air" if it.name in self._aired else "queued")
            else:
                states.append(bar := "too_large")
        return states

    def _is_stopped(self, document: Document, message: Message) -> bool:
        stopped = self._plan.terms.stopped
        same = document.copies_of(message) if stopped else []
        return any(it.distribution_id in stopped for it in same)

    def _finish(self, story: Story, states: list[State]) -> list[Row]:
        plan, rows = self._plan, []
        for it, state in zip(story.texts, states, strict=True):
            assert it.message
            at = self._aired.get(it.name)
            if state == "shared" and not at:
                at = self._shared[_identity(it.message)]
            rows.append(Row(it.message, it.lane, self._size(it), Airing(state, at)))
        if not states or states[0] not in airings.GOING:
            return rows
        if not story.standing.is_echo:
            area = ews.area_code(plan.terms.area)
            plan.warnings += [(it, area) for it in signals.called_for([story.standing])]
        if states[0] != "shared":
            here = [it for it in story.attachments if it.name in self._made]
            going = [it for it in here if self._admit(it)]
            airing = msgspec.structs.replace(rows[0].airing, left_out=len(here) - len(going))
            rows[0] = replace(rows[0], size=rows[0].size + self._size(*going), airing=airing)
        return rows

    def _admit(self, *wanted: Wanted) -> bool:
        """All of them, or none."""
        plan = self._plan
        new = [it for it in wanted if it.name in self._made and it.name not in self._admitted]
        if plan.size + (size := self._size(*new)) > plan.terms.kilobytes * 1000:
            return False
        plan.size += size
        for it in new:
            self._admitted.add(it.name)
            item = Item(self._made[it.name], it.lane, it.is_text, int(plan.terms.area))
            plan.items.append(replace(item, has_aired=it.name in self._aired))
        return True

    def _size(self, *wanted: Wanted) -> int:
        return sum(len(self._made[it.name].packed.data) for it in wanted)

    def _follow_rundown(self) -> None:
        """A heartbeat tells receivers that they miss nothing here, so it waits until that is so."""
        town, plan = self._town, self._plan
        if self._heard is None:
            return
        rundown = self._heard.rundown
        lacks = rundowns.lacking(town, rundown)
        here = set(rundown.wanted.get("message", ())) - set(lacks.get("message", ()))
        plan.unreadable = sorted(
            here - {it.distribution_id for it in message_store.load(town, here)}
        )
        # For a mere notice, it is not worth sending receivers to look for another channel.
        grave = (it.airing.state for it in plan.rows if it.lane <= LAST_URGENT)
        is_whole = not (plan.unreadable or "message" in lacks or set(grave) & set(airings.REFUSALS))
        if is_whole and plan.state == "on_air" and town.id not in rundown.resting:
            content = contents.of_heartbeat(rundowns.decoded(rundown.heartbeat))
            plan.items.append(Item(content, Lane.HEARTBEAT, tsi=int(plan.terms.area)))


def _off_air(plan: Plan) -> Plan:
    """The same items, ready for when the output works."""
    waiting = (*airings.GOING, "standing_by")
    rows = [
        replace(it, airing=msgspec.structs.replace(it.airing, state="off_air"))
        if it.airing.state in waiting
        else it
        for it in plan.rows
    ]
    return replace(plan, state="off_air" if plan.state in waiting else plan.state, rows=rows)


def _unix_ms(town: Node, at: Reading) -> int:
    """While HQ is heard, its time is known here even if this machine's clock is wrong."""
    if rundowns.heard(town) is None:
        return at.unix_ms
    now = town.now()
    return clock.to_unix_ms(now.surely) - clock.elapsed_ms(at, now.reading)


def _identity(message: Message) -> Hashable:
    # A drill that is played again is a new drill, so only copies from one hour are the same.
    hour = int(message.issued.timestamp()) // 3600 if message.is_drill else None
    return copies.identity(message), hour


def _reaches(town: Node, document: Document) -> bool:
    """Whether any revision was for the districts that this gateway was enrolled for."""
    if not town.member.districts:
        return True
    # Nobody has said where a group's members are.
    groups = {name for it in document.revisions for each in it.consumers for name in each.group_ids}
    audience = Audience(in_force.districts_of(town, town.member), frozenset(groups))
    here = replace(message_store.town_locality(town), audience=audience)
    return any(map(here.is_addressed, document.revisions))
