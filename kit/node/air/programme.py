"""Keeping the programme up to date, for an HQ that has a channel to itself."""

import copy
from collections.abc import Sequence
from typing import Protocol

from kit.broadcast import ews
from kit.broadcast.carousel import Item, Lane
from kit.broadcast.fdt import Content
from kit.broadcast.mux import Programme
from kit.node.air import contents, heartbeats, selection, signals
from kit.node.home import Node
from kit.words import Refusal


class Editing(Protocol):
    """What a sender needs of an HQ's editor, or of a gateway's."""

    @property
    def tsi(self) -> int | None:
        """None on a shared channel."""

    @property
    def troubles(self) -> Sequence[Refusal]:
        """Of single towns, for which the rest must not wait."""

    def continued_on(self, node: Node) -> "Editing":
        """For another thread, which has its own connection to the home."""

    def programme(self) -> Programme:
        """The same object, until there may be a change."""

    def beat(self, aired: Sequence[Item] = (), *, is_flowing: bool = False) -> None:
        """Do what is due, given what has gone out and whether the stream still does."""

    def close(self) -> None: ...


class Editor:
    troubles: Sequence[Refusal] = ()

    def __init__(self, node: Node) -> None:
        node.require_role("air.senders_only", "hq")
        self._node, self.tsi = node, int(node.roster.town.area)
        self._contents: dict[str, Content] = {}
        self._heartbeat: tuple[int, Item] | None = None  # and the uptime when it was signed
        self._stamp: object = None
        self._programme = Programme()

    def continued_on(self, node: Node) -> "Editor":
        other = copy.copy(self)
        other._node = node
        return other

    def programme(self) -> Programme:
        stamp = (selection.stamp(self._node), self._heartbeat)
        if stamp != self._stamp:
            self._programme, self._stamp = self._edit(), stamp
        return self._programme

    def beat(self, aired: Sequence[Item] = (), *, is_flowing: bool = False) -> None:
        now_ms = self._node.read_clock().uptime.ms
        if self._heartbeat is None or now_ms - self._heartbeat[0] >= heartbeats.INTERVAL_MS:
            content = contents.of_heartbeat(heartbeats.sign(self._node))
            self._heartbeat = now_ms, Item(content, Lane.HEARTBEAT)

    def close(self) -> None:
        self._contents = {}

    def _edit(self) -> Programme:
        node, old, made, items = self._node, self._contents, {}, []
        chosen = selection.choose(node)
        for it in chosen:
            if it.name in made:
                continue
            if content := old.get(it.name) or contents.content_of(node, it):
                made[it.name] = content
                items.append(Item(content, it.lane, it.is_text))
        self._contents = made
        called = signals.called_for(it.standing for it in chosen.stories if not it.standing.is_echo)
        return Programme(
            [*([self._heartbeat[1]] if self._heartbeat else []), *items],
            [(it, ews.area_code(node.roster.town.area)) for it in called],
        )
