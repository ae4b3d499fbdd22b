"""What staff are told of a draft, beside its words, before it goes out."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

from kit.alerts import district_maps, entries, wording
from kit.alerts.message import Message
from kit.alerts.wording import Voice
from kit.node import clock, timekeeping
from kit.node.authoring.composing import Draft
from kit.node.home import Node
from kit.node.membership import succession
from kit.node.messaging import attachments, in_force
from kit.node.messaging.in_force import Alert
from kit.words import Language, Phrase, Refusal, phrase


def describe(node: Node, draft: Draft, language: Language) -> list[Phrase]:
    message, before = draft.message, draft.replaces
    voice = Voice(in_force.phrasebook(node), language)
    if message.revokes:
        gone = _summary(in_force.find_alert(node, message.revokes), voice)
        return [phrase("compose.will_revoke", document=gone), *cautions(node, draft, language)]
    said = [
        phrase(f"compose.is_{'actual' if message.status == 'actual' else 'drill'}"),
        _audience(node, message),
    ]
    if before and message.type == "update":
        said += [phrase("compose.replaces", title=before.title), *_changes(before, message, voice)]
    if message.valid_until:
        said.append(phrase("compose.ends", at=clock.minute(message.valid_until)))
    names = [it.name for it in message.attachments]
    if names:
        said.append(phrase("compose.attached", names=", ".join(names)))
    if before and (dropped := [it.name for it in before.attachments if it.name not in names]):
        said.append(phrase("compose.detached", names=", ".join(dropped)))
    return [*said, *cautions(node, draft, language)]


def cautions(node: Node, draft: Draft, language: Language) -> list[Phrase]:
    """What staff may not expect, and so must hear even when nothing is previewed."""
    message, voice = draft.message, Voice(in_force.phrasebook(node), language)
    said = [phrase("compose.starts", at=clock.minute(draft.start))] if draft.start else []
    listed, ends = _listed(message), message.type == "cancel" or message.revokes
    live = in_force.live_alerts(node) if listed or ends else []
    others = [it for it in live if it.message.document_id != message.document_id]
    for other in others:
        is_alike = (other.message.kind, other.message.status) == (message.kind, message.status)
        if is_alike and entries.overlap(listed, in_force.live_names(other)):
            said.append(phrase("compose.also_listed", other=_summary(other, voice)))
    if ends:
        shown = {alert.message.document_id for alert in live}
        back = (
            it for it in in_force.live_alerts(node, message) if it.message.document_id not in shown
        )
        said += [phrase("compose.comes_back", other=_summary(it, voice)) for it in back]
    if message.kind == "shelters":
        known = {place.name for place in node.roster.places.values()} | set(_listed(draft.replaces))
        if known and (new := [name for name in listed if name not in known]):
            said.append(phrase("compose.new_shelters", names=voice.listed(new)))
    said += _gaps_in_maps(node, draft, voice)
    said += [phrase("air.ews_caution")] if draft.asks_for_ews else []
    said += succession.troubles(node) if succession.is_superseded(node) else []
    return [*said, *filter(None, [timekeeping.doubt_at_hq(node)])]


def _gaps_in_maps(node: Node, draft: Draft, voice: Voice) -> Iterator[Phrase]:
    message = draft.message
    new = {hashlib.sha256(data).hexdigest(): data for data in draft.contents}
    for it in filter(district_maps.is_map, message.attachments if message.kind == "order" else ()):
        with suppress(Refusal):  # another sender's bad map must not hold up an order
            districts = district_maps.read(new.get(it.sha256) or attachments.read(node, it) or b"")
            if names := district_maps.missing(districts, message.regions or ()):
                yield phrase("map.lacks", name=it.name, districts=voice.listed(names))


def _listed(message: Message | None) -> list[str]:
    return [it.name for it in (message and message.regions) or () if it.scheme == "local"]


def _summary(alert: Alert, voice: Voice) -> str:
    title, names = alert.wording(voice.language).title, voice.listed(in_force.live_names(alert))
    return f"{voice.labelled(title, names) if names else title} ({alert.message.document_id})"


def _changes(before: Message, after: Message, voice: Voice) -> Iterator[Phrase]:
    """A line for each move, with the districts or shelters that make it."""
    old, new = (
        {it.name: wording.title_of(voice, it.grade, "") for it in message.regions or ()}
        for message in (before, after)
    )
    moves: dict[tuple[str, str], list[str]] = {}
    for name in old | new:
        if old.get(name) != new.get(name):
            moves.setdefault((old.get(name, "-"), new.get(name, "-")), []).append(name)
    for (was, becomes), names in moves.items():
        yield phrase("compose.moves", names=voice.listed(names), was=was, becomes=becomes)


def _audience(node: Node, message: Message) -> Phrase:
    roster = node.roster
    names = {it.code: it.name for it in roster.districts} | {
        it.id: it.name for it in roster.members.values()
    }
    codes = [code for it in message.consumers for code in (*it.area_codes, *it.group_ids)]
    if not codes:
        return phrase("compose.to_everyone")
    return phrase("compose.to_some", names=", ".join(names.get(code, code) for code in codes))
