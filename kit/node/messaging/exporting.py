"""A document as a file: HQ's signed EDXL, or CAP for other systems."""

import mimetypes
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from dtn import durable
from kit.alerts import cap, district_maps, wording, xmlfile
from kit.alerts.lalert import envelope
from kit.alerts.standing import Standing
from kit.node import files
from kit.node.authoring import issuing
from kit.node.home import Node
from kit.node.messaging import attachments, in_force, message_store
from kit.node.messaging.in_force import Alert
from kit.words import Refusal

Form = Literal["edxl", "cap", "oasis"]


def export_alert(node: Node, document: str, path: Path, *, form: Form = "edxl") -> None:
    alert = in_force.find_alert(node, document)
    whole = in_force.document_of(node, alert.message)
    last_word = whole.revocation or whole.towns_copy(alert.message)
    if form == "edxl":
        files.save(path, message_store.signed(node, last_word))
        return
    # CAP is written for this town's area, so it would move the warning here.
    if not whole.concerns(message_store.town_locality(node)):
        raise Refusal("alert.not_ours", document=alert.message.document_id)
    root = as_cap(node, alert)
    if form == "oasis":
        root = envelope.write_oasis(last_word, issuing.issuer(node), root)
    files.save(path, xmlfile.serialise(root))


def export_attachments(node: Node, document: str, folder: Path) -> list[Path]:
    """Save those whose bytes have come. We name them, since a sender's name could be any path."""
    saved = []
    for attachment in in_force.find_alert(node, document).message.attachments:
        if (data := attachments.read(node, attachment)) is not None:
            unknown = ".topojson.gz" if district_maps.is_map(attachment) else ".bin"
            ending = mimetypes.guess_extension(attachment.media_type) or unknown
            saved.append(folder / f"{attachment.sha256[:16]}{ending}")
            with files.naming(folder):
                durable.make_directory(folder)
            files.save(saved[-1], data)
    return saved


def as_cap(node: Node, alert: Alert) -> xmlfile.Element:
    issuer, document = issuing.issuer(node), in_force.document_of(node, alert.message)
    write = partial(cap.write, sender=issuer.id, town=issuer.name, area=issuer.area)
    if document.revocation:
        # Silent here too: neither the words that were taken down, nor why.
        revocation = replace(document.revocation, status=alert.message.status, reason="")
        return write(Standing(revocation, "cancelled"), (), document.revisions)
    wordings = wording.in_every_language(alert, alert.book)
    marked = (wording.mark_untranslated(it, alert.book) for it in wordings)
    return write(alert, marked, document.revisions[:-1])
