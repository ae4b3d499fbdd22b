"""What a gateway's operator can do to a town, or to one of its messages.

Each step is logged, and returns its line of the log.
"""

from kit.alerts.message import Message
from kit.node import log
from kit.node.gateway import terms
from kit.node.gateway.towns import name_of
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.words import Phrase, Refusal, phrase

# Room for a few orders, at the least. The most is over an hour of a usual channel.
KILOBYTES = range(10, 100_001)


def stop_town(town: Node, who: str) -> Phrase:
    said = phrase("gateway.town_stopped", who=who, town=name_of(town))
    return _change(town, said, is_stopped=True)


def resume_town(town: Node, who: str) -> Phrase:
    said = phrase("gateway.town_resumed", who=who, town=name_of(town))
    return _change(town, said, is_stopped=False)


def stop_message(town: Node, message: Message, who: str) -> Phrase:
    """This revision and the earlier. A later one goes out, since it may be the lift."""
    with town.transaction():
        kept = {it for it in terms.read(town).stopped if message_store.has(town, it)}
        said = log.about("gateway.message_stopped", message, who=who)
        return _change(town, said, stopped=tuple(sorted({*kept, *_revisions(town, message)})))


def resume_message(town: Node, message: Message, who: str) -> Phrase:
    with town.transaction():
        left = set(terms.read(town).stopped) - _revisions(town, message)
        said = log.about("gateway.message_resumed", message, who=who)
        return _change(town, said, stopped=tuple(sorted(left)))


def set_limit(town: Node, kilobytes: int, who: str) -> Phrase:
    if kilobytes not in KILOBYTES:
        raise Refusal("gateway.bad_limit", least=KILOBYTES[0], most=KILOBYTES[-1])
    said = phrase("gateway.limited", who=who, town=name_of(town), kilobytes=kilobytes)
    return _change(town, said, kilobytes=kilobytes)


def find_message(town: Node, document: str) -> Message:
    """Its newest revision."""
    return in_force.document_of(town, in_force.find_alert(town, document).message).newest


def _revisions(town: Node, last: Message) -> set[str]:
    """A revision may be here twice: as the town signed it, and as its prefecture did."""
    document, names = in_force.document_of(town, last), set[str]()
    for revision in document.revisions:
        names |= {it.distribution_id for it in document.copies_of(revision)}
        if last.distribution_id in names:
            break
    return names


def _change(town: Node, said: Phrase, **changes: object) -> Phrase:
    with town.transaction():
        terms.change(town, **changes)
        log.write(town, said)
    return said
