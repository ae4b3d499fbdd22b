"""HQ's operation requests: for locks, lights, FM receivers and notices to supporters."""

from dataclasses import replace
from datetime import datetime, timedelta

import msgspec

from kit.alerts import forms, wording
from kit.alerts.entries import Note
from kit.alerts.locality import SIGNAGE
from kit.alerts.message import Consumer, Operation, Recipient, Task
from kit.alerts.phrasebook import JAPANESE, LANGUAGES, Phrasebook
from kit.alerts.standing import Standing
from kit.node import clock
from kit.node.authoring import issuing, requests, revisions, times
from kit.node.authoring.composing import Draft
from kit.node.authoring.requests import Request
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.outputs import operations
from kit.words import Refusal, typed

ACTIONS = {
    "lock": Task(operations.LOCK, objects=("lock",)),
    "unlock": Task(operations.LOCK, objects=("unlock",)),
    "light-on": Task(operations.LIGHT, objects=("on",)),
    "light-off": Task(operations.LIGHT, objects=("off",)),
    "tune": Task(operations.TUNE),
    "notify": Task(operations.NOTIFY),
}
# These can shut people out, let strangers in, leave a hall dark, or send mail.
GRAVE = ("lock", "unlock", "light-off", "notify")
_LAST_SENT = "operation_sent"


def draft_operation(node: Node, action: str, request: Request, megahertz: str = "") -> Draft:
    """Of the request, only its audience, its times and `exercise` count."""
    node.require_role("home.hq_only", "hq")
    now, book, task = node.now().surely, in_force.phrasebook(node), ACTIONS[action]
    if task.operation == operations.TUNE:
        task = Task(task.operation, objects=(megahertz := _frequency(megahertz),))
    start = times.start(request.at, now)
    until = (start or now) + operations.validity(task.operation)
    if request.until:
        until = times.moment(request.until, start or now)
    is_mail = task.operation == operations.NOTIFY
    consumer = msgspec.structs.replace(
        requests.audience(node, request) or Consumer("1"),
        consumer_class=operations.MAIL_SENDER if is_mail else operations.SHELTER_MANAGER,
    )
    timing = Recipient(
        "", consumer.id, valid_date_time=until, reproduction_date_time=start, report=True
    )
    message = replace(
        revisions.first(node, exercise=request.exercise),
        revision=1,
        reported=start or now,
        valid_until=until,
        consumers=(consumer,),
        recipients=tuple(
            msgspec.structs.replace(timing, device_class=it)
            for it in (operations.DEVICE_CLASS, SIGNAGE)
        ),
        operations=(Operation((consumer.id,), (task,)),),
    )
    stem = f"operation.{action.replace('-', '_')}"
    title, text = (_note(book, f"{stem}.{part}", megahertz) for part in ("title", "text"))
    message = forms.fill(
        message, forms.Form("notice", forms.FREE_TEXT, title=title, note=text), book
    )
    return Draft(
        message, tuple(wording.in_every_language(Standing(message, "in_force"), book)), start
    )


def send_operation(node: Node, draft: Draft, *, by: str | None = None) -> Alert:
    with node.transaction():
        # Nodes order requests by this time, which is written to the second.
        sent = node.now().surely.replace(microsecond=0)
        last = node.recall(_LAST_SENT, datetime)
        if last and sent <= last < sent + clock.AGREEMENT:
            sent = last + timedelta(seconds=1)
        node.remember(_LAST_SENT, sent)
        message = replace(draft.message, sent=sent, issued=sent)
        taken = issuing.issue(node, message, "written", issuing.operator(by))
        return in_force.alert_of(node, taken.message)


def _frequency(text: str) -> str:
    written = typed.fold(text).removesuffix("mhz").strip()
    if (megahertz := operations.frequency(written)) is None:
        raise Refusal("operation.bad_frequency", text=text)
    return f"{megahertz:.1f}"


def _note(book: Phrasebook, key: str, megahertz: str) -> Note:
    said = {it: book.say(key, it, megahertz=megahertz) for it in LANGUAGES}
    return Note(said.pop(JAPANESE), said)
