"""What HQ has on air just now, and how often each part comes round."""

import copy
import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from dtn.bundle import Bundle
from kit.alerts import documents, lifecycle
from kit.alerts.documents import Document
from kit.alerts.locality import Locality
from kit.alerts.message import Attachment, Message
from kit.alerts.standing import Standing
from kit.broadcast import ews, packing
from kit.broadcast.carousel import Item, Lane
from kit.broadcast.fdt import Content
from kit.broadcast.mux import Programme
from kit.node import attachments, clock, handing_on, message_store, outbox
from kit.node.air import heartbeats, signals
from kit.node.home import Node
from kit.node.updates import catalogue
from kit.trust import roster, signed_bundles

# For so long, a lift or a cancellation comes round as often as what it ended.
ENDING_IS_URGENT = timedelta(minutes=30)
# And for so long at all: a receiver that was switched off still shows what it last heard.
ENDING_STAYS = timedelta(days=30)
# Receivers pay for hearing it. One that was off for longer needs a ferry, or HQ's sending it again.
UPDATE_STAYS = timedelta(days=30)
# Things begin and expire with no new message to say so.
_LOOK_MS = 5_000
# What a node needs to judge and word a message. The rest names people's homes, and stays off air.
_PUBLIC_FACTS = (
    roster.Town,
    roster.Districts,
    roster.Phrases,
    roster.Ranks,
    roster.Readings,
    roster.Succession,
    roster.Prefecture,
)

_Wanted = tuple[str, Lane, bool, Callable[[], Content | None]]  # by name; is it text; its maker


class Editor:
    def __init__(self, node: Node) -> None:
        node.require_role("home.hq_only", "hq")
        self._node = node
        self._contents: dict[str, Content] = {}
        self._heartbeat: tuple[int, Item] | None = None  # and the uptime when it was signed
        self._stamp: object = None
        self._programme = Programme()

    def continued_on(self, node: Node) -> "Editor":
        """For another thread, which has its own connection to the home."""
        other = copy.copy(self)
        other._node = node
        return other

    def programme(self) -> Programme:
        """The same object, until there may be a change."""
        node = self._node
        counts = "SELECT (SELECT max(rowid) FROM messages), (SELECT max(rowid) FROM roster)"
        looks = node.read_clock().uptime.ms // _LOOK_MS
        stamp = (node.db.execute(counts).fetchall(), looks, self._heartbeat)
        if stamp != self._stamp:
            self._programme, self._stamp = self._edit(), stamp
        return self._programme

    def beat(self) -> None:
        """Sign a heartbeat, if one is due."""
        now_ms = self._node.read_clock().uptime.ms
        if self._heartbeat is None or now_ms - self._heartbeat[0] >= heartbeats.INTERVAL_MS:
            bundle = heartbeats.sign(self._node)
            name = f"heartbeat-{outbox.order_of(bundle.primary)}.json"
            self._heartbeat = (
                now_ms,
                Item(_content(name, "application/json", bundle), Lane.HEARTBEAT),
            )

    def _edit(self) -> Programme:
        node = self._node
        messages, town, now = (
            message_store.load(node),
            message_store.town_locality(node),
            node.now(),
        )
        standings = lifecycle.judge(messages, town, now.surely, now.latest)
        old, contents, items = self._contents, {}, []
        wanted = [*self._messages(messages, standings, now.surely), *self._facts()]
        wanted += self._updates(now.surely)
        for name, lane, is_text, make in sorted(wanted, key=lambda it: it[1]):
            if name not in contents and (content := old.get(name) or make()):
                contents[name] = content
                items.append(Item(content, lane, is_text))
        self._contents = contents
        called = signals.called_for(it for it in standings if not it.is_echo)
        return Programme(
            [*([self._heartbeat[1]] if self._heartbeat else []), *items],
            [(it, ews.area_code(town.area)) for it in called],
        )

    def _messages(
        self, messages: list[Message], standings: list[Standing], now: datetime
    ) -> Iterator[_Wanted]:
        node, town = self._node, message_store.town_locality(self._node)
        by_newest = {it.message.distribution_id: it for it in standings}
        for document in sorted(
            documents.gather(messages), key=lambda it: it.newest.issued, reverse=True
        ):
            standing = by_newest[document.newest.distribution_id]
            if (lane := self._lane(document, standing, now)) is None:
                continue
            # The newest first, so that no receiver shows an earlier revision meanwhile.
            for message in reversed(document.worth_sending(town)):
                yield message.distribution_id, lane, True, partial(_of_message, node, message)
            for it in document.newest.attachments if _is_live(standing) else ():
                yield it.sha256, lane, False, partial(_of_attachment, node, it)

    def _lane(self, document: Document, standing: Standing, now: datetime) -> Lane | None:
        town, newest = message_store.town_locality(self._node), document.newest
        is_real = newest.status == "actual" or (bool(newest.revokes) and not newest.is_drill)
        lane = Lane(_rank(document, town, now)) if is_real else Lane.DRILL
        if _is_live(standing):
            return lane
        if now - newest.issued > ENDING_STAYS or lifecycle.is_history(document, town, now):
            return None
        if now - newest.issued <= ENDING_IS_URGENT:
            return lane
        return max(lane, Lane.RANK_6) if standing.on_screen else Lane.BACKGROUND

    def _facts(self) -> Iterator[_Wanted]:
        rows = self._node.db.execute("SELECT key, entry FROM roster").fetchall()
        entries = [(it, key) for key, data in rows if (it := roster.decode(data))]
        entries.sort(key=lambda it: (it[0].epoch, it[0].serial))
        latest = {type(it.fact): key for it, key in entries if isinstance(it.fact, _PUBLIC_FACTS)}
        # A shelter that has only television must hear when a drill begins, and when it ends.
        incidents = ((it.fact, key) for it, key in entries if isinstance(it.fact, roster.Incident))
        of_drills = [key for it, key in incidents if it.drill or it.ends]
        for key in (*latest.values(), *of_drills[-1:]):
            yield key, Lane.BACKGROUND, True, partial(_of_fact, self._node, key)

    def _updates(self, now: datetime) -> Iterator[_Wanted]:
        """The newest first. Each part is the very bundle that a ferry has, so the two add up."""
        for header in (it.header for it in reversed(catalogue.read(self._node))):
            if now - clock.to_datetime(header.sent_ms) <= UPDATE_STAYS:
                for key in catalogue.keys_of(self._node, header):
                    yield key, Lane.UPDATE, False, partial(_of_part, self._node, key)


def _rank(document: Document, town: Locality, now: datetime) -> int:
    """A telegram about other coasts often follows our lift, and must not slow it down."""
    revisions = document.revisions
    recent = (n for n, it in enumerate(revisions, 1) if now - it.issued <= ENDING_IS_URGENT)
    stages = (replace(document, revisions=revisions[:n]) for n in recent)
    return min(handing_on.rank(it, town) for it in (document, *stages))


def _is_live(standing: Standing) -> bool:
    return standing.state in ("in_force", "scheduled")


def _of_message(node: Node, message: Message) -> Content:
    name = message.distribution_id
    if not re.fullmatch("[0-9A-Za-z-]{1,64}", name):
        name = hashlib.sha256(name.encode()).hexdigest()[:32]
    if (own := _own_bundle(node, message.distribution_id)) is None:
        packed = packing.pack(message_store.signed(node, message))
        return Content(f"{name}.xml", "application/xml", packed)
    # Every receiver hands on this one bundle, and not one each. It is not the ferry's own, so a
    # ferry's delivery is still seen where television came first.
    primary = replace(own.primary, sequence=own.primary.sequence ^ 1)
    key = node.credentials.keys.signing
    twin = signed_bundles.sign(primary, signed_bundles.body_of(own), key, is_repeatable=True)
    return _content(f"{name}.xml", "application/xml", twin)


def _of_attachment(node: Node, attachment: Attachment) -> Content | None:
    own = _own_bundle(node, attachments.subject_of(attachment.sha256))
    is_plain = re.fullmatch("[a-z]{1,12}/[a-z0-9.+-]{1,40}", attachment.media_type)
    media_type = attachment.media_type if is_plain else "application/octet-stream"
    return _content(attachment.sha256, media_type, own) if own else None


def _of_fact(node: Node, key: str) -> Content | None:
    bundle = node.store.get(key)
    return _content(f"town-{key}.json", "application/json", bundle) if bundle else None


def _of_part(node: Node, key: str) -> Content | None:
    bundle = node.store.get(key)
    return _content(f"update-{key}", "application/octet-stream", bundle) if bundle else None


def _own_bundle(node: Node, subject: str) -> Bundle | None:
    """The first that HQ signed."""
    source = outbox.node_endpoint(node.id)
    own = (it.key for it in node.store.entries_about(subject) if it.source == source)
    return next(filter(None, map(node.store.get, own)), None)


def _content(name: str, media_type: str, bundle: Bundle) -> Content:
    return Content(name, media_type, packing.pack(*signed_bundles.split(bundle)))
