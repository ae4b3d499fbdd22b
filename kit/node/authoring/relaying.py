"""Other people's messages, wrapped and signed by HQ for its town."""

import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from kit.alerts import documents, formats, xmlfile
from kit.alerts.message import Message
from kit.alerts.reading import Reading
from kit.node import files, log
from kit.node.authoring import issuing
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.node.messaging.messages import Taken, Via
from kit.words import Refusal


def read_messages(path: Path) -> list[Message]:
    """What a file says, for every area that it names. Nothing is verified or kept."""
    with files.naming(path):
        readings = formats.read_each(xmlfile.parse(files.read(path, xmlfile.MAX_BYTES)))
        messages = []
        for reading in readings:
            if isinstance(reading, Refusal):
                raise reading
            messages.append(reading.message)
        return messages


def read_first(path: Path) -> Message:
    with files.naming(path):
        return formats.read(xmlfile.parse(files.read(path, xmlfile.MAX_BYTES)))


def import_alerts(node: Node, path: Path, *, by: str | None = None) -> list[Taken]:
    """Issue every message in a file. If one is bad, the rest go out before it is raised."""
    results = list(import_each(node, path, by=by))
    for result in results:
        if isinstance(result, Refusal):
            raise result
    return [result for result in results if isinstance(result, Taken)]


def import_each(node: Node, path: Path, *, by: str | None = None) -> Iterator[Taken | Refusal]:
    node.require_role("home.hq_only", "hq")
    who = f"{issuing.operator(by)} ({path})"
    return relay(node, lambda: files.read(path, xmlfile.MAX_BYTES), path, "import", who)


def relay(
    node: Node,
    read: Callable[[], bytes],
    name: Path | str,
    via: Via,
    who: str,
    wanted: Callable[[Message], bool] = lambda _: True,
) -> Iterator[Taken | Refusal]:
    """A result for each message that is wanted. Refusals name their source, and are logged."""

    def refused(refusal: Refusal) -> Refusal:
        log.refusal(node, named := refusal.about(name))
        return named

    try:
        readings = list(formats.read_each(xmlfile.parse(read())))
    except OSError as error:
        readings = [files.explain(error)]
    except Refusal as refusal:
        readings = [refusal]
    for reading in readings:
        try:
            if isinstance(reading, Refusal):
                raise reading
            if wanted(reading.message):
                yield _pass_on(node, reading, via, who)
            else:
                log.message(
                    node, "log.not_relayed", reading.message, who=who, kind=reading.message.kind
                )
        except Refusal as refusal:
            yield refused(refusal)


def _pass_on(node: Node, reading: Reading, via: Via, who: str) -> Taken:
    message, now = reading.message, node.now().surely
    # One of our own, come back.
    for known in message_store.load(node, [message.distribution_id]):
        return Taken(known, "repeat")
    # Derived, so that importing a file twice makes one message. Two towns' copies stay apart.
    parts = [
        message.distribution_id,
        message.document_id,
        message.revision,
        message.status,
        message.type,
    ]
    distribution_id = _derive(node, *parts)
    # Staff may play last year's drill again. A feed that repeats itself may not.
    while via == "import" and any(
        documents.is_past_drill(it, now) for it in message_store.load(node, [distribution_id])
    ):
        distribution_id = _derive(node, distribution_id)
    relayed = replace(message, distribution_id=distribution_id, issued=now)
    return issuing.issue(
        node, relayed, via, who, relayed=reading.report, contents=reading.contents.values()
    )


def _derive(node: Node, *parts: object) -> str:
    return str(
        uuid.uuid5(uuid.NAMESPACE_DNS, ".".join(map(str, (*parts, issuing.issuer(node).id))))
    )
