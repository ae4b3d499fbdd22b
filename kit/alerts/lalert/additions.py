"""What the FDMA's format, and we, add to a plain L-Alert message.

All of it is in `recipientRole` and `edxlde:contentObject`, which a plain reader leaves out.
"""

from dataclasses import replace

import msgspec

from kit.alerts import attachments, grades
from kit.alerts import xmlfile as xml
from kit.alerts.lalert import descriptors
from kit.alerts.lalert import namespaces as ns
from kit.alerts.message import Attachment, Consumer, Message, Operation, Recipient, Task, Wording

_RECIPIENT = "acpn:recipientDescriptor"
_CONSUMER = "acpn:consumerDescriptor"
_PATH = "acpn:attachementPath"  # spelled so
_MAP_PATH = "ev:attachmentPath"
_MEDIA_ID = "acpn:monoMediaID"
_LANGUAGE = "tasuki:language"
_EMBEDDED = "xmlContent/embeddedXMLContent"


def read(root: xml.Element, message: Message, contents: dict[str, bytes]) -> Message:
    consumers: list[Consumer] = []
    attached, operations, wordings = [], [], []
    for content in xml.find_all(root, "contentObject"):
        own = [descriptors.read(it, Consumer) for it in _values(content, "consumerRole", _CONSUMER)]
        consumers += own
        language = _keyword(content, _LANGUAGE)
        if (body := xml.find(content, "nonXMLContent")) is not None:
            attached.append(_read_attachment(content, body, language, contents))
        for process in xml.find_all(content, "xmlContent//process"):
            tasks = tuple(map(_read_task, xml.find_all(process, "task")))
            operations.append(Operation(tuple(consumer.id for consumer in own), tasks))
        if language and (text := ours(content, "Text")) is not None:
            wordings.append(_read_wording(text, language))
        if (form := ours(content, "Form")) is not None:
            grade = grades.lift(message.grade) if form.get("lifted") else message.grade
            message = replace(message, form=form.text or "", grade=grade)
    recipients = _values(root, "recipientRole", _RECIPIENT)
    return replace(
        message,
        recipients=tuple(descriptors.read(value, Recipient) for value in recipients),
        consumers=tuple(dict.fromkeys(consumers)),
        attachments=tuple(attached) or message.attachments,
        operations=tuple(operations),
        wordings=tuple(wordings) or message.wordings,
    )


def write_recipients(root: xml.Element, message: Message) -> None:
    if message.recipients:
        _add_values(root, "recipientRole", _RECIPIENT, *map(descriptors.write, message.recipients))


def write_contents(root: xml.Element, message: Message) -> None:
    if message.form:
        for wording in message.wordings:
            _write_wording(root, wording)
        form = add_ours(root, "Form")
        form.text = message.form
        if message.grade.lifted:
            form.set("lifted", "true")
    for operation in message.operations:
        _write_operation(root, operation, message.consumers)
    addressed = {consumer for operation in message.operations for consumer in operation.consumers}
    if rest := [consumer for consumer in message.consumers if consumer.id not in addressed]:
        # A consumerRole cannot stand alone, nor on an attachment.
        content = _add_content(root, rest)
        xml.add(_add_embedded(content), ns.TASUKI, "Audience")
    for attachment in message.attachments:
        _write_attachment(root, attachment)


def ours(content: xml.Element, name: str) -> xml.Element | None:
    embedded = xml.find(content, _EMBEDDED)
    return None if embedded is None else embedded.find(f"{{{ns.TASUKI}}}{name}")


def add_ours(root: xml.Element, name: str) -> xml.Element:
    return xml.add(_add_embedded(_add_content(root, [])), ns.TASUKI, name)


def _read_attachment(
    content: xml.Element, body: xml.Element, language: str, contents: dict[str, bytes]
) -> Attachment:
    parts, map_path = xml.fields(body), _keyword(content, _MAP_PATH)
    name = map_path or _keyword(content, _PATH) or xml.text(content, "contentDescription")
    return msgspec.structs.replace(
        attachments.read(name, parts, parts.get("contentData", ""), contents),
        media_id=_keyword(content, _MEDIA_ID),
        language=language,
        is_map=bool(map_path),
    )


def _write_attachment(root: xml.Element, attachment: Attachment) -> None:
    content = _add_content(root, [])
    keywords = {
        _MAP_PATH if attachment.is_map else _PATH: attachment.name,
        _MEDIA_ID: attachment.media_id,
        _LANGUAGE: attachment.language,
    }
    for urn, value in keywords.items():
        if value:
            _add_values(content, "contentKeyword", urn, value)
    body = xml.add(content, ns.EDXL, "nonXMLContent")
    xml.add(body, ns.EDXL, "mimeType", attachment.media_type or "application/octet-stream")
    xml.add(body, ns.EDXL, "size", "" if attachment.size is None else str(attachment.size))
    xml.add(body, ns.EDXL, "digest", attachment.sha256)
    xml.add(body, ns.EDXL, "uri", attachment.uri)


def _read_task(task: xml.Element) -> Task:
    objects = tuple(map(xml.all_text, xml.find_all(task, "object")))
    return Task(xml.text(task, "operation"), xml.text(task, "report"), objects)


def _write_operation(
    root: xml.Element, operation: Operation, consumers: tuple[Consumer, ...]
) -> None:
    content = _add_content(root, [it for it in consumers if it.id in operation.consumers])
    process = xml.add(_add_embedded(content), ns.OPERATION, "process")
    for task in operation.tasks:
        element = xml.add(process, ns.OPERATION, "task")
        xml.add(element, ns.OPERATION, "operation", task.operation)
        xml.add(element, ns.OPERATION, "report", task.report)
        for each in task.objects:
            xml.add(element, ns.OPERATION, "object", each)


def _read_wording(text: xml.Element, language: str) -> Wording:
    own, details = xml.Section(text), tuple(map(xml.all_text, xml.find_all(text, "Detail")))
    return Wording(language, own.text("Title"), own.text("Body"), details, own.text("Untranslated"))


def _write_wording(root: xml.Element, wording: Wording) -> None:
    content = _add_content(root, [])
    _add_values(content, "contentKeyword", _LANGUAGE, wording.language)
    text = xml.add(_add_embedded(content), ns.TASUKI, "Text")
    xml.add(text, ns.TASUKI, "Title", wording.title)
    xml.add(text, ns.TASUKI, "Body", wording.text)
    for detail in wording.details:
        xml.add(text, ns.TASUKI, "Detail", detail)
    xml.add(text, ns.TASUKI, "Untranslated", wording.untranslated)


def _values(parent: xml.Element, tag: str, urn: str) -> list[str]:
    lists = (it for it in xml.find_all(parent, tag) if xml.text(it, "valueListUrn") == urn)
    return [xml.all_text(value) for it in lists for value in xml.find_all(it, "value")]


def _keyword(content: xml.Element, urn: str) -> str:
    return next(iter(_values(content, "contentKeyword", urn)), "")


def _add_values(parent: xml.Element, tag: str, urn: str, *values: str) -> None:
    element = xml.add(parent, ns.EDXL, tag)
    xml.add(element, ns.EDXL, "valueListUrn", urn)
    for value in values:
        xml.add(element, ns.EDXL, "value", value)


def _add_content(root: xml.Element, consumers: list[Consumer]) -> xml.Element:
    content = xml.add(root, ns.EDXL, "contentObject")
    if consumers:
        _add_values(content, "consumerRole", _CONSUMER, *map(descriptors.write, consumers))
    return content


def _add_embedded(content: xml.Element) -> xml.Element:
    return xml.add(xml.add(content, ns.EDXL, "xmlContent"), ns.EDXL, "embeddedXMLContent")
