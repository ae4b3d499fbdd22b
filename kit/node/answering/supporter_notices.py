"""What HQ tells supporters, once for each `postNotification` that it has issued."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

from kit.alerts import areas
from kit.alerts.message import Message
from kit.node import clock, files
from kit.node.answering import answer_labels, answers, supporters
from kit.node.answering.supporters import Supporter
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.rolls import histories, persons
from kit.roll.replies import HELP, Said
from kit.words import LANGUAGES, Phrase, phrase, typed

_CONSUMER, _OPERATION = "automaticMailSender", "postNotification"
# A restored HQ meets its old requests again, and must not mail them all.
_OLDEST_REQUEST = timedelta(days=3)

State = Literal["waiting", "sent", "refused"]


@dataclass(frozen=True)
class Notice:
    request: str  # its document
    supporter: str
    to: str
    subject: str
    body: str
    drill: bool
    state: State


def produce(node: Node) -> None:
    """For each request that is new."""
    node.require_role("home.hq_only", "hq")
    done = {it for (it,) in node.db.execute("SELECT document FROM notify_requests")}
    for document, message in _requests(node).items():
        if document in done or node.now().surely - message.reported > _OLDEST_REQUEST:
            continue
        with node.transaction():
            insert = "INSERT OR IGNORE INTO notify_requests VALUES (?)"
            if node.db.conn.execute(insert, [document]).rowcount:
                incident = node.roster.incident.id
                node.db.conn.executemany(
                    "INSERT INTO supporter_notices VALUES (?, ?, ?, 'waiting', 0)",
                    [(document, it.id, incident) for it in supporters.list_supporters(node)],
                )


def list_notices(node: Node) -> list[Notice]:
    produce(node)
    return list(each_notice(node))


def each_notice(node: Node, state: State | None = None) -> Iterator[Notice]:
    """Each is worded only as it is asked for, so a consent withdrawn meanwhile counts.

    A request that was cancelled, and a supporter who was removed, have none.
    """
    query = (
        "SELECT document, supporter, state FROM supporter_notices WHERE state = coalesce(?, state)"
    )
    rows, read_at = node.db.execute(f"{query} ORDER BY rowid", [state]).fetchall(), None
    for document, supporter, its_state in rows:
        if (version := node.data_version()) != read_at:
            read_at = version
            requests, said = _requests(node), answers.read(node)
            listed = {it.id: it for it in supporters.list_supporters(node)}
        if document in requests and supporter in listed:
            yield _notice(node, requests[document], listed[supporter], said, its_state)


def settle(node: Node, notice: Notice, state: State) -> None:
    with node.transaction():
        node.db.execute(
            "UPDATE supporter_notices SET state = ?, writes = writes + 1"
            " WHERE document = ? AND supporter = ?",
            [state, notice.request, notice.supporter],
        )


def save(notices: list[Notice], path: Path) -> None:
    """As one text, to print or to copy into another mail program."""
    texts = (f"To: {it.to}\nSubject: {it.subject}\n\n{it.body}" for it in notices)
    files.save(path, f"\n{'=' * 40}\n".join(texts).encode(), is_private=True)


def _requests(node: Node) -> dict[str, Message]:
    if not any(map(_asks, message_store.load(node))):
        return {}
    town = node.roster.town.area
    return {
        it.message.document_id: it.message
        for it in in_force.list_alerts(node, everything=True)
        if _asks(it.message) and it.state not in ("cancelled", "scheduled")
        if any(areas.overlap(area, town) for area in it.message.areas or [town])
    }


def _asks(message: Message) -> bool:
    senders = {it.id for it in message.consumers if it.consumer_class == _CONSUMER}
    return any(
        _OPERATION in (task.operation, task.report, *task.objects)
        for operation in message.operations
        if senders.intersection(operation.consumers)
        for task in operation.tasks
    )


def _notice(node: Node, request: Message, to: Supporter, said: list[Said], state: State) -> Notice:
    is_drill, town = request.is_drill or node.roster.incident.drill, node.roster.town.name
    news = _news(node, to, [it for it in said if it.reply.drill == request.is_drill])
    lines = [
        *([phrase("supporters.mail_drill")] if is_drill else []),
        phrase("supporters.mail_opening", town=town, at=_moment(node.now().wall)),
        # With no name: even that would tell that they had been here to register.
        *(news or [phrase("supporters.mail_nothing")]),
        phrase("supporters.mail_closing"),
    ]
    subject = phrase(
        "supporters.mail_drill_subject" if is_drill else "supporters.mail_subject", town=town
    )
    body = "\n\n".join("\n".join(typed.printable(it.say(tag)) for it in lines) for tag in LANGUAGES)
    title = typed.printable(" / ".join(map(subject.say, LANGUAGES)))
    return Notice(request.document_id, to.id, to.address, title, f"{body}\n", is_drill, state)


def _news(node: Node, to: Supporter, said: list[Said]) -> list[Phrase]:
    news = []
    if to.person and (record := supporters.nameable(node, to.person)):
        ids, person = histories.group(node, to.person), persons.of(node, record)
        theirs = [it for it in said if it.reply.person in ids]
        if person.has_arrived:
            key = "supporters.mail_present" if person.present else "supporters.mail_left"
            shelter = " / ".join((person.shelter, *person.also_at))
            news.append(phrase(key, name=to.name, shelter=shelter, at=_moment(person.since)))
    elif to.household and to.may_be_told:
        theirs = [it for it in said if it.reply.household == to.household]
    else:
        return []
    if theirs:
        choice, at = theirs[-1].reply.choice, _moment(clock.if_possible(theirs[-1].unix_ms))
        answer = answer_labels.choice(choice)
        news.append(phrase("supporters.mail_answered", name=to.name, answer=answer, at=at))
        news += [phrase("supporters.mail_help")] if choice == HELP else []
    return news


def _moment(at: datetime | None) -> Phrase | str:
    return f"{clock.minute(at)} JST" if at else phrase("supporters.time_unknown")
