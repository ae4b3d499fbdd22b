"""HQ's question is a notice from one template, so it is addressed, timed and cancelled like any."""

from collections.abc import Iterable
from dataclasses import dataclass

from kit.alerts import forms
from kit.alerts.message import Message
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.messaging.in_force import Alert
from kit.roll import replies
from kit.words import Refusal

TEMPLATE = "question"
ROLES = ("hq", "shelter", "receiver")


@dataclass(frozen=True)
class Question:
    alert: Alert

    @property
    def document(self) -> str:
        return self.alert.message.document_id

    @property
    def key(self) -> str:
        return replies.question_key(self.document)

    @property
    def is_drill(self) -> bool:
        return self.alert.message.is_drill

    @property
    def is_open(self) -> bool:
        return self.alert.state == "in_force" and _asks(self.alert.message)


def takes_answers(node: Node) -> bool:
    return node.member.role in ROLES


def list_questions(node: Node) -> list[Question]:
    """The open first; of those the real; and of those the newest."""
    # Of any revision, since a cancellation has no template.
    if not (asked := {it.document_id for it in message_store.load(node) if _asks(it)}):
        return []
    alerts = in_force.list_alerts(node, everything=True)
    return _in_order(
        Question(it) for it in alerts if it.message.document_id in asked and it.state != "elsewhere"
    )


def open_among(alerts: Iterable[Alert]) -> list[Question]:
    """The newest real one, and the newest drill's. More would only confuse."""
    asked = _in_order(it for it in map(Question, alerts) if it.is_open)
    return [it for at, it in enumerate(asked) if not at or asked[at - 1].is_drill != it.is_drill]


def find(node: Node, document: str | None = None) -> Question:
    """With no document, the first in the list."""
    listed = list_questions(node)
    if document:
        wanted = in_force.find_alert(node, document).message.document_id
        listed = [it for it in listed if it.document == wanted]
        if not listed:
            raise Refusal("answers.not_a_question", document=document)
    if not listed:
        raise Refusal("answers.no_question")
    return listed[0]


def _asks(message: Message) -> bool:
    form = forms.of(message) if message.kind == "notice" else None
    return form is not None and form.template == TEMPLATE


def _in_order(asked: Iterable[Question]) -> list[Question]:
    def rank(it: Question) -> tuple[bool, bool, float]:
        message = it.alert.message
        return not it.is_open, it.is_drill, -(message.created or message.reported).timestamp()

    return sorted(asked, key=rank)
