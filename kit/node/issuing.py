"""HQ's messages: relayed from JMA, or written here."""

import uuid
from dataclasses import replace
from pathlib import Path

from kit.alerts import edxl, formats, pcxml, xmlfile
from kit.alerts.message import NOTICE, Message
from kit.node import files, log, messages
from kit.node.home import Node
from kit.node.messages import Alert, Taken, Via
from kit.words import Refusal, phrase, typed

MAX_TITLE = 200
MAX_TEXT = 10_000
# Each epoch numbers above the one before, so a restored HQ outranks what the lost one sent.
_REVISIONS_PER_EPOCH = 100_000


def import_alert(node: Node, path: Path) -> Taken:
    node.require_role("home.hq_only", "hq")
    with log.refusals(node), files.naming(path):
        report = xmlfile.parse(files.read(path, xmlfile.MAX_BYTES))
        telegram = formats.read(report)
        if telegram.format != "jma":
            raise Refusal("alert.already_edxl")
        # Derived from the telegram, so that importing it twice makes one message.
        name = f"{telegram.distribution_id}.{_issuer(node).id}"
        distribution_id = str(uuid.uuid5(uuid.NAMESPACE_DNS, name))
        message = replace(telegram, distribution_id=distribution_id, issued=node.now().surely)
        return _issue(node, message, report, "import")


def send_notice(node: Node, title: str, text: str, *, exercise: bool = False) -> Alert:
    node.require_role("home.hq_only", "hq")
    now = node.now().surely
    text = typed.published_field("text", text, MAX_TEXT)
    notice = Message(
        distribution_id="",
        document_id=str(uuid.uuid4()),
        revision=0,
        format="edxl",
        status="exercise" if exercise else "actual",
        type="report",
        category=NOTICE,
        sent=now,
        issued=now,
        reported=now,
        title=typed.published_field("title", title, MAX_TITLE),
        headline=text,
        text=text,
    )
    return _issue_next(node, notice)


def update_notice(
    node: Node,
    document: str,
    *,
    title: str | None = None,
    text: str | None = None,
    exercise: bool = False,
) -> Alert:
    """A new revision, keeping what is not given. `exercise` only insists that it is one."""
    with node.transaction():
        current = _open_document(node, document)
        if current.category != NOTICE:
            raise Refusal("alert.not_a_notice", document=current.document_id)
        if exercise and current.status != "exercise":
            raise Refusal("alert.status_is_fixed", document=current.document_id)
        title = current.title if title is None else typed.published_field("title", title, MAX_TITLE)
        text = current.text if text is None else typed.published_field("text", text, MAX_TEXT)
        if (title, text) == (current.title, current.text):
            raise Refusal("alert.no_change", document=current.document_id)
        return _issue_next(
            node, replace(current, type="update", title=title, headline=text, text=text)
        )


def cancel_alert(node: Node, document: str, reason: str) -> Alert:
    reason = typed.published_field("reason", reason, MAX_TEXT)
    with node.transaction():
        current = _open_document(node, document)
        return _issue_next(node, replace(current, type="cancel", headline=reason, reason=reason))


def _open_document(node: Node, document: str) -> Message:
    node.require_role("home.hq_only", "hq")
    alert = messages.find_alert(node, document)
    if alert.state in ("cancelled", "elsewhere"):
        state = phrase(f"state.{alert.state}")
        raise Refusal("alert.closed", document=alert.message.document_id, state=state)
    return alert.message


def _issue_next(node: Node, draft: Message) -> Alert:
    """Issue the draft as its document's next revision, in HQ's own name."""
    now = node.now().surely
    issuer = _issuer(node)
    message = replace(
        draft,
        distribution_id=str(uuid.uuid4()),
        revision=max(draft.revision, (node.roster.epoch - 1) * _REVISIONS_PER_EPOCH) + 1,
        sent=now,
        issued=now,
        reported=now,
        valid_until=None,
        sender=issuer.name,
        areas=(issuer.area,),
    )
    _issue(node, message, pcxml.write(message), "written")
    return messages.alert_of(node, message)


def _issue(node: Node, message: Message, report: xmlfile.Element, via: Via) -> Taken:
    from kit.trust import xml_signatures  # slow to import, and most commands never sign

    envelope = edxl.write(message, report, _issuer(node))
    signed = xml_signatures.sign(envelope, node.credentials.keys.signing, node.credentials.hq)
    # HQ's own copy passes the same inbox, so it sends nothing that a shelter would refuse.
    return messages.take(node, signed, via)


def _issuer(node: Node) -> edxl.Issuer:
    town = node.roster.town
    # .invalid is reserved: this must look like a domain name, and be nobody's.
    return edxl.Issuer(f"{node.hq_id}.tasuki.invalid", town.name, town.area)
