"""How each update stands at this node, and at HQ how it stands at the others."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Literal

from dtn.bundle import EPOCH_UNIX_MS
from kit.node import clock
from kit.node.gateway import homes
from kit.node.home import DATABASE, Node
from kit.node.updates import catalogue, holds, outcomes, parts, releases, trials
from kit.node.updates.catalogue import Known, Verdict
from kit.node.updates.parts import Header
from kit.trust import roster
from kit.words import Phrase

State = Literal[
    "waiting", "held", "ready", "trying", "applied", "refused", "rolled_back", "replaced",
    "elsewhere",
]  # fmt: skip

# A wheel, once it is unpacked and compiled, in blocks.
_UNPACKED_TIMES = 15


@dataclass(frozen=True)
class Answer:
    """Another node's last word on an update."""

    id: str
    name: str
    version: str | None  # of Tasuki. None, like the state, until it has been heard
    state: str | None
    reason: str | None


@dataclass(frozen=True)
class Standing:
    id: str
    kind: Literal["settings", "wheel", "phrases"]
    sent: datetime | None
    size: int
    parts: int
    parts_here: int
    state: State
    reason: str | None = None
    why: Phrase | None = None
    version: str | None = None
    keys: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()
    answers: tuple[Answer, ...] = ()


def list_updates(node: Node) -> list[Standing]:
    """The oldest first, and then the town's phrases."""
    judged = judge(node)
    if node.is_hq and judged:
        others = [it for it in node.roster.in_service() if it.id != node.id]
        heard = {it.id: outcomes.latest(node, it.id) for it in others}
        for header, standing in judged.items():
            answers = (_answer(it, heard[it.id], header) for it in others if header.is_for(it))
            judged[header] = replace(standing, answers=tuple(answers))
    return [*judged.values(), *_phrases(node)]


def judge(node: Node) -> dict[Header, Standing]:
    every = catalogue.read(node)
    here = _Here(node, every)
    return {it.header: here.standing(it) for it in every}


class _Here:
    def __init__(self, node: Node, every: list[Known]) -> None:
        self._node = node
        self._failed = {it.header.sha256 for it in every if catalogue.has_failed(it)}

    def standing(self, known: Known) -> Standing:
        header = known.header
        here = len(catalogue.keys_of(self._node, header))
        standing = Standing(
            header.id,
            header.kind,
            clock.if_possible(header.sent_ms),
            header.size,
            header.parts,
            here,
            "ready",
            version=header.version or None,
            keys=header.keys,
            roles=header.roles,
            nodes=header.nodes,
        )
        if verdict := self._verdict(known):
            why = catalogue.why(verdict)
            return replace(standing, state=verdict.state, reason=verdict.reason or None, why=why)
        state, reason = self._state(known, here)
        why = catalogue.named("why", reason) if reason else None
        return replace(standing, state=state, reason=reason or None, why=why)

    def _verdict(self, known: Known) -> Verdict | None:
        """Unless it has lapsed."""
        verdict, header = known.verdict, known.header
        if verdict is None or known.is_replaced:
            return verdict
        if verdict.state == "refused" and verdict.by != self._version:
            return None
        # A restored home has the verdict and the parts, and not the release.
        is_lost = verdict.state == "applied" and header.kind == "wheel" and self._is_ahead(header)
        return None if is_lost else verdict

    def _state(self, known: Known, here: int) -> tuple[State, str]:
        node, header = self._node, known.header
        if not header.is_for(node.member):
            return "elsewhere", ""
        if (trial := trials.read(node.home)) and trial.header == header:
            return "trying", ""
        if known.is_replaced:
            return "replaced", ""
        if homes.is_shared(node):
            return "refused", "shared_gateway"
        if header.kind == "wheel" and not self._is_ahead(header):
            return "refused", "not_newer"
        if header.kind == "wheel" and header.sha256 in self._failed:
            return "refused", "failed_before"
        if header.kind == "settings" and not catalogue.open_keys(node, header):
            return "refused", "older"
        if here < header.parts:
            return "waiting", "parts"
        if header.kind == "wheel" and not releases.is_safe(node.home):
            return "held", "unsafe_home"
        if reason := self._hold or ("" if self._has_room(header) else "disk"):
            return "held", reason
        return "ready", "run"

    def _is_ahead(self, header: Header) -> bool:
        try:
            return releases.is_newer(header.version, self._version)
        except ValueError:
            return False

    def _has_room(self, header: Header) -> bool:
        home = self._node.home
        # The rehearsal's copy of the database, and as much again for its migration.
        needed = header.size * _UNPACKED_TIMES + 2 * (home / DATABASE).stat().st_size
        return releases.has_room(home, needed if header.kind == "wheel" else 0)

    @cached_property
    def _hold(self) -> str:
        return holds.reason(self._node)

    @cached_property
    def _version(self) -> str:
        return releases.version_in_use(homes.outermost(self._node.home))


def _answer(member: roster.Member, heard: outcomes.Outcome | None, header: Header) -> Answer:
    state, reason = heard.updates.get(header.id, (None, None)) if heard else (None, None)
    return Answer(member.id, member.name, heard.release if heard else None, state, reason or None)


def _phrases(node: Node) -> list[Standing]:
    """They are an entry of the roster, which is in force as soon as it is here."""
    rows = node.db.execute("SELECT key, entry FROM roster").fetchall()
    entries = ((roster.decode(data), key, len(data)) for key, data in rows)
    found = [
        (entry.epoch, entry.serial, key, size)
        for entry, key, size in entries
        if entry and isinstance(entry.fact, roster.Phrases)
    ]
    if not found:
        return []
    _, _, key, size = max(found)
    bundle = node.store.get(key)
    created = bundle.primary.created if bundle else 0
    sent = clock.if_possible(created + EPOCH_UNIX_MS)
    return [Standing(key[: parts.ID_DIGITS], "phrases", sent, size, 1, 1, "applied")]
