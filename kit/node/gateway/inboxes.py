"""The messages of every town that a node serves: taking a file in, listing, and finding one."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from kit.alerts import lifecycle, xmlfile
from kit.node import files, log
from kit.node.gateway import terms
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.node.messaging import in_force, messages
from kit.node.messaging.in_force import Alert
from kit.node.messaging.messages import Taken
from kit.words import Refusal, safe_xml


def receive(served: Towns, path: Path) -> tuple[Node, Taken]:
    """Into the town whose HQ signed it, or else into each that names the signer as its prefecture.

    Returns a town to which it was news, if there is one.
    """
    with log.refusals(served.gateway), files.naming(path):
        saved = files.read(path, xmlfile.MAX_BYTES)
        # It is handed on, so it is kept in a form that every release reads.
        signed = safe_xml.as_utf8(saved)
        with _blaming_the_editor(saved):
            heeding = _heeding(served, signed)
    taken, refused = [], []
    for town in heeding:
        try:
            with log.refusals(town), files.naming(path), _blaming_the_editor(saved):
                taken.append((town, messages.take(town, signed, "file", str(path))))
        except Refusal as refusal:
            refused.append(refusal)
    if not taken:
        raise refused[0]
    return max(taken, key=lambda it: it[1].outcome == "new")


def list_alerts(
    served: Towns, *, everything: bool = False, at: datetime | None = None
) -> list[tuple[Node, Alert]]:
    """In the order of one town's."""
    found = [
        (town, alert)
        for town in served
        for alert in in_force.list_alerts(town, everything=everything, at=at)
    ]
    return sorted(found, key=lambda it: lifecycle.order(it[1]))


def holder(served: Towns, document: str, town: str | None = None) -> Node:
    """The town that has this document, by its ID or a beginning that only one has."""
    if town is not None:
        return served.find(town)
    found: dict[Node, Alert] = {}
    for each in served:
        try:
            found[each] = in_force.find_alert(each, document)
        except Refusal as refusal:
            if refusal.phrase.key != "alert.unknown":
                raise
    if not found:
        raise Refusal("alert.unknown", document=document)
    # Towns that relay one telegram each sign their own. A prefecture's is the same in them all.
    if len({it.message.distribution_id for it in found.values()}) > 1:
        codes = ", ".join(sorted(terms.read(it).area for it in found))
        raise Refusal("carriers.in_several_towns", document=document, codes=codes)
    return max(found, key=lambda it: found[it].state == "in_force")


@contextmanager
def _blaming_the_editor(saved: bytes) -> Iterator[None]:
    """Notepad's ANSI turns what it cannot hold into ?, which is no forgery."""
    try:
        yield
    except Refusal as refusal:
        if refusal.phrase.key == "trust.altered" and safe_xml.is_legacy(saved):
            raise Refusal("file.saved_again") from refusal
        raise


def _heeding(served: Towns, signed: bytes) -> list[Node]:
    if len(served) == 1:
        return list(served)
    from kit.trust import xml_signatures  # slow to import, and most commands never verify

    heeded = {town: town.authorities for town in served}
    every = [it for authorities in heeded.values() for it in authorities]
    signer = xml_signatures.verify(xmlfile.parse(signed), every).authority.certificate
    return [it for it in heeded if it.credentials.hq == signer] or [
        town for town in heeded if any(it.certificate == signer for it in heeded[town])
    ]
