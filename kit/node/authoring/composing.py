"""HQ's own messages. Each is first a draft, which staff can read in every language."""

from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, replace
from datetime import datetime

import msgspec

from kit.alerts import entries, forms, wording
from kit.alerts.entries import Entry
from kit.alerts.forms import Form
from kit.alerts.kinds import KINDS
from kit.alerts.locality import SIGNAGE
from kit.alerts.message import Attachment, Message, Recipient, Wording
from kit.alerts.phrasebook import LANGUAGES
from kit.alerts.standing import Standing
from kit.node.authoring import issuing, requests, revisions, times
from kit.node.authoring.requests import Request
from kit.node.home import Node
from kit.node.messaging import attachments, in_force
from kit.node.messaging.in_force import Alert
from kit.outputs.cues import FOR_EVER
from kit.words import Refusal, phrase, typed

_DEVICES = (SIGNAGE, "personalTerminal", "radio", "loudSpealer")  # spelled so


@dataclass(frozen=True)
class Draft:
    message: Message
    wordings: tuple[Wording, ...]  # as people will read it, with a drill's mark
    start: datetime | None = None
    contents: tuple[bytes, ...] = ()
    replaces: Message | None = None
    speaks: bool = False  # once it is sent, `voicing.follow_with_speech` is due

    @property
    def is_grave(self) -> bool:
        """Whether to ask before it goes out."""
        message = self.message
        is_order = message.status == "actual" and message.kind in ("order", "civil_protection")
        return is_order or message.type == "cancel" or bool(message.revokes) or self.asks_for_ews

    @property
    def asks_for_ews(self) -> bool:
        if (form := forms.of(self.message)) is None or form.lifted:
            return False
        return form.ews and (not form.entries or any(it.is_live for it in form.entries))


def draft_alert(node: Node, request: Request) -> Draft:
    """A new message. An order or a shelter joins the list that is in force, as L-Alert asks."""
    node.require_role("home.hq_only", "hq")
    form = requests.new_form(request, in_force.phrasebook(node))
    audience = requests.audience(node, request)
    blank = replace(
        revisions.first(node, exercise=request.exercise), consumers=(audience,) if audience else ()
    )
    if not (names := requests.named(node, form, request)):
        return _draft(node, blank, form, request, None)
    lists = [
        (alert, earlier)
        for alert in in_force.live_alerts(node)
        if (earlier := forms.of(alert.message)) and earlier.entries and alert.message.form
        if (earlier.kind, earlier.hazard, alert.message.status)
        == (form.kind, form.hazard, blank.status)
    ]
    touched = [it for it in lists if entries.overlap(names, in_force.live_names(it[0]))]
    if request.at and not times.is_now(request.at):
        # It would wait in a document of its own, and never change what the other says.
        for alert, _ in touched:
            raise Refusal("compose.cannot_schedule", document=alert.message.document_id)
    else:
        for alert, earlier in (*touched, *lists):
            if alert.state == "in_force" and alert.message.consumers == blank.consumers:
                return _revise(node, alert, earlier, replace(request, at=None))
    return _draft(node, blank, form, request, None)


def draft_update(node: Node, document: str, request: Request) -> Draft:
    """A new revision, keeping what is not given. With a reason, it is a correction."""
    alert, form = _own_document(node, document)
    if request.exercise and alert.message.status != "exercise":
        raise Refusal("alert.status_is_fixed", document=alert.message.document_id)
    audience = requests.audience(node, request)
    if audience and (audience,) != alert.message.consumers:
        raise Refusal("compose.audience_is_fixed")
    if request.at and alert.state != "scheduled":
        raise Refusal("compose.already_begun")
    return _revise(node, alert, form, request)


def draft_shelters(
    node: Node, change: Callable[[tuple[Entry, ...]], tuple[Entry, ...]], *, exercise: bool
) -> Draft:
    """The whole town's list of shelters, as `change` leaves the one in force."""
    node.require_role("home.hq_only", "hq")
    blank = revisions.first(node, exercise=exercise)
    for alert in in_force.list_alerts(node):
        message, form = alert.message, forms.of(alert.message)
        is_ours = message.kind == "shelters" and not message.consumers
        if form and is_ours and message.status == blank.status:
            form = msgspec.structs.replace(form, entries=change(form.entries))
            return _revise(node, alert, form, Request())
    return _draft(
        node, blank, Form("shelters", "shelter_open", entries=change(())), Request(), None
    )


def draft_lift(
    node: Node, document: str, districts: Sequence[str] = (), text: str | None = None
) -> Draft:
    alert, form = _own_document(node, document)
    if alert.state == "scheduled":
        raise Refusal("compose.not_begun")
    if alert.state != "in_force":
        raise _closed(alert)
    lifted = requests.lift(node, form, districts, text, node.now().surely)
    # A map of where to go must not stand beside the all-clear.
    request = Request(attachments=None if any(it.is_live for it in lifted.entries) else ())
    return _draft(node, revisions.after(node, alert.message), lifted, request, alert)


def draft_cancel(node: Node, document: str, reason: str, *, silently: bool = False) -> Draft:
    """Withdraw a document and tell people why; or, `silently`, revoke it."""
    alert = _open_document(node, document)
    reason = typed.published_field("reason", reason, requests.MAX_TEXT)
    current = alert.message
    if silently:
        revocation = replace(
            revisions.first(node),
            status="system",
            kind="revocation",
            category=KINDS["revocation"].categories[0],
            title=current.document_id,
            reason=reason,
            revokes=current.document_id,
            # By the sender's own clock, so that no error in ours takes down a later telegram.
            revoked_at=current.sent if current.series else None,
        )
        return Draft(revocation, ())
    message = replace(
        revisions.after(node, current),
        type="cancel",
        title=wording.unmarked(alert, wording.Voice(alert.book, "ja")).title,
        headline=reason,
        reason=reason,
        valid_until=None,
        regions=current.regions if current.kind in ("order", "shelters") else None,
        attachments=(),
        operations=(),
    )
    live = tuple(it for it in alert.regions if not it.grade.lifted)
    cancelled = replace(alert, state="cancelled", regions=live or alert.regions)
    voices = [wording.Voice(alert.book, language) for language in LANGUAGES]
    wordings = (
        wording.with_reason(wording.cancellation(cancelled, it), it, message) for it in voices
    )
    form = msgspec.json.encode(Form(current.kind, "")).decode()
    return _previewed(node, replace(message, wordings=tuple(wordings), form=form), current)


def spoken_document(node: Node, document: str) -> Alert:
    """One that speech may be added to: in HQ's own words, and still to be heard."""
    alert, _ = _own_document(node, document)
    if not alert.message.form:
        raise Refusal("alert.not_our_words", document=alert.message.document_id)
    if not alert.is_live:
        raise _closed(alert)
    return alert


def draft_speech(node: Node, alert: Alert, speech: Sequence[tuple[Attachment, bytes]]) -> Draft:
    """The same words again, with these attachments in place of any of the same names."""
    current = alert.message
    named = {it.name: it for it in (*current.attachments, *(it for it, _ in speech))}
    _require_few(named)
    message = replace(
        revisions.after(node, current),
        reason=current.reason,
        valid_until=current.valid_until,
        attachments=tuple(named.values()),
    )
    start = alert.start if alert.state == "scheduled" else None
    return Draft(message, current.wordings, start, tuple(data for _, data in speech), current)


def send_draft(node: Node, draft: Draft, *, by: str | None = None) -> Alert:
    with node.transaction():
        base = draft.replaces
        if base and in_force.document_of(node, base).newest.distribution_id != base.distribution_id:
            raise Refusal("compose.overtaken")
        now = node.now().surely
        message = replace(
            draft.message, sent=now, issued=now, reported=max(now, draft.start or now)
        )
        taken = issuing.issue(
            node, message, "written", issuing.operator(by), contents=draft.contents
        )
        return in_force.alert_of(node, taken.message)


def send_notice(node: Node, title: str, text: str, *, exercise: bool = False) -> Alert:
    return send_draft(node, draft_alert(node, Request(title=title, text=text, exercise=exercise)))


def _open_document(node: Node, document: str) -> Alert:
    node.require_role("home.hq_only", "hq")
    alert = in_force.find_alert(node, document)
    if alert.state in ("cancelled", "elsewhere") or alert.message.revokes:
        raise _closed(alert)
    return alert


def _own_document(node: Node, document: str) -> tuple[Alert, Form]:
    alert = _open_document(node, document)
    if (form := forms.of(alert.message)) is None:
        raise Refusal("alert.not_our_words", document=alert.message.document_id)
    return alert, form


def _closed(alert: Alert) -> Refusal:
    state = phrase(f"state.{alert.state}")
    return Refusal("alert.closed", document=alert.message.document_id, state=state)


def _revise(node: Node, alert: Alert, form: Form, request: Request) -> Draft:
    current = alert.message
    draft = _draft(node, revisions.after(node, current), form, request, alert)
    parts = ("attachments", "recipients", "valid_until", "form")
    is_same = all(getattr(draft.message, part) == getattr(current, part) for part in parts)
    if is_same and alert.state != "expired":
        raise Refusal("alert.no_change", document=current.document_id)
    return draft


def _draft(
    node: Node, message: Message, form: Form, request: Request, current: Alert | None
) -> Draft:
    book, now = in_force.phrasebook(node), node.now().surely
    start = current.start if current and current.state == "scheduled" else None
    start = times.start(request.at, now) if request.at else start
    message = replace(message, valid_until=_end(message, request, start, now))
    if request.reason is not None:
        reason = typed.published_field("reason", request.reason, requests.MAX_TEXT)
        message = replace(message, reason=reason)
    message = replace(message, recipients=_recipients(message, request, start, current is None))
    loaded = _load_attachments(request)
    filled = requests.apply(node, form, request, book, start or now)
    if filled.ews and message.status != "actual":
        raise Refusal("air.ews_not_for_drill")
    if request.attachments is not None:
        message = replace(message, attachments=tuple(attachment for attachment, _ in loaded))
    elif current and not _says_the_same(filled, forms.of(current.message)):
        # A recording of the old words would go on saying them.
        kept = (it for it in message.attachments if not it.media_type.startswith("audio/"))
        message = replace(message, attachments=tuple(kept))
    draft = _previewed(
        node, forms.fill(message, filled, book), current.message if current else None
    )
    contents = tuple(data for _, data in loaded)
    return replace(draft, start=start, contents=contents, speaks=request.speak)


def _end(
    message: Message, request: Request, start: datetime | None, now: datetime
) -> datetime | None:
    end = message.valid_until
    if request.until is not None:
        end = times.moment(request.until, start or now) if request.until else None
    if start and end and end <= start:
        raise Refusal("compose.ends_first")
    return end


def _load_attachments(request: Request) -> list[tuple[Attachment, bytes]]:
    loaded = [
        attachments.load(path, tag and requests.language(tag))
        for path, tag in request.attachments or ()
    ]
    if request.speak:
        loaded = [attachments.as_opus(*it) for it in loaded]
    _require_few(loaded)
    if len({attachment.name for attachment, _ in loaded}) < len(loaded):
        raise Refusal("compose.same_name")
    return loaded


def _require_few(attached: Sized) -> None:
    if len(attached) > attachments.MAX_PER_MESSAGE:
        raise Refusal("compose.too_many_attachments", limit=attachments.MAX_PER_MESSAGE)


def _says_the_same(form: Form, other: Form | None) -> bool:
    return other is not None and form == msgspec.structs.replace(other, ews=form.ews)


def _recipients(
    message: Message, request: Request, start: datetime | None, is_new: bool
) -> tuple[Recipient, ...]:
    """As they were, but for what is given. None at all if they would say nothing."""
    given = {
        "reproduction_count": request.count,
        "reproduction_repeat": request.repeat and times.cron_line(request.repeat),
        "report": request.report,
    }
    changes: dict[str, object] = {name: it or None for name, it in given.items() if it is not None}
    if is_new or request.at:
        changes["reproduction_date_time"] = start
    if request.count is not None and not 1 <= request.count <= FOR_EVER:
        raise Refusal("sound.bad_count", most=FOR_EVER)
    # Somebody else's document with no descriptors is for everyone, whatever consumers it has.
    consumer = message.consumers[0].id if message.consumers and is_new else None
    old = message.recipients or tuple(Recipient(it, consumer) for it in _DEVICES if changes)
    new = tuple(msgspec.structs.replace(it, **changes) for it in old)
    return () if new == tuple(map(Recipient, _DEVICES)) else new


def _previewed(node: Node, message: Message, replaces: Message | None) -> Draft:
    wordings = wording.in_every_language(Standing(message, "in_force"), in_force.phrasebook(node))
    return Draft(message, tuple(wordings), replaces=replaces)
