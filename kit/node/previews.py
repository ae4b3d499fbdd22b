"""What staff are told of a draft, beside its words, before it goes out."""

from kit.alerts.message import JST, Message
from kit.node import timekeeping
from kit.node.composing import Draft
from kit.node.home import Node
from kit.words import Phrase, phrase


def describe(node: Node, draft: Draft) -> list[Phrase]:
    message, before = draft.message, draft.replaces
    if message.revokes:
        return [phrase("compose.will_revoke", document=message.revokes)]
    said = [
        phrase(f"compose.is_{'actual' if message.status == 'actual' else 'drill'}"),
        _audience(node, message),
    ]
    if before and message.type == "update":
        said.append(phrase("compose.replaces", title=before.title))
    for key, moment in (("compose.starts", draft.start), ("compose.ends", message.valid_until)):
        if moment:
            said.append(phrase(key, at=f"{moment.astimezone(JST):%Y-%m-%d %H:%M}"))
    if message.attachments:
        said.append(
            phrase("compose.attached", names=", ".join(it.name for it in message.attachments))
        )
    if before and (
        dropped := {it.name for it in before.attachments} - {it.name for it in message.attachments}
    ):
        said.append(phrase("compose.detached", names=", ".join(sorted(dropped))))
    return [*said, *filter(None, [timekeeping.doubt_at_hq(node)])]


def _audience(node: Node, message: Message) -> Phrase:
    roster = node.roster
    names = {it.code: it.name for it in roster.districts} | {
        it.id: it.name for it in roster.members.values()
    }
    codes = [code for it in message.consumers for code in (*it.area_codes, *it.group_ids)]
    if not codes:
        return phrase("compose.to_everyone")
    return phrase("compose.to_some", names=", ".join(names.get(code, code) for code in codes))
