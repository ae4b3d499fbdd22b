"""At HQ: checking a file, and signing it into parts."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import msgspec

from kit.alerts import phrasebook
from kit.node import files, log, settings, timekeeping
from kit.node.authoring import issuing, townbook
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.exchange.room import Room
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.node.updates import catalogue, changes, holds, parts, releases, wheels
from kit.node.updates.parts import Header
from kit.words import Refusal, phrase, toml_files

_ZIP = b"PK"


@dataclass(frozen=True)
class Checked:
    """A file that is fit to send."""

    path: Path
    kind: Literal["settings", "wheel", "phrases"]
    data: bytes = b""
    version: str = ""
    keys: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()


def check(node: Node, path: Path, roles: Sequence[str] = (), nodes: Sequence[str] = ()) -> Checked:
    """With no roles and no nodes, it is for all."""
    node.require_role("home.hq_only", "hq")
    to_roles = tuple(sorted(set(roles)))
    to_nodes = tuple(sorted({enrolment.find_member(node, it).id for it in nodes}))
    with files.naming(path):
        if not (data := files.read(path, parts.MAX_BYTES)):
            raise Refusal("file.empty")
        if data.startswith(_ZIP) or path.suffix.lower() == ".whl":
            version = wheels.read(data).version
            _refuse_downgrade(node, version)
            return Checked(path, "wheel", data, version, (), to_roles, to_nodes)
        if _has_phrases(table := toml_files.parse(data)):
            phrasebook.changes_in(table)
            if roles or nodes:
                raise Refusal("update.phrases_for_all")
            if holds.is_warned(node):
                raise Refusal("update.phrases_held")
            return Checked(path, "phrases")
        table = settings.parse(data)
        keys = changes.check(table, is_for_named_nodes=bool(nodes) and not roles)
        # Values alone: a comment may hold an old password.
        if len(data := msgspec.json.encode(table)) > parts.PART_BYTES:
            raise Refusal("update.many_settings", kilobytes=parts.PART_BYTES // 1024)
        return Checked(path, "settings", data, "", keys, to_roles, to_nodes)


def send(node: Node, checked: Checked, *, by: str | None = None) -> Header | None:
    """None for phrases, which travel in the roster."""
    who, data = issuing.operator(by), checked.data
    with node.transaction():
        if checked.kind == "phrases":
            townbook.import_phrases(node, checked.path)
            log.write(node, phrase("update.log_sent", update=phrase("update.phrases"), who=who))
            return None
        Room(node).make(len(data), outbox.PRIORITY[Service.UPDATES], is_needed=False)
        # Each part has an order of its own, so the whole takes that of a bundle that is not kept.
        order = outbox.order_of(outbox.sign(node, Service.UPDATES, b"").primary)
        header = Header(
            checked.kind,
            order,
            node.read_clock().unix_ms,
            hashlib.sha256(data).hexdigest(),
            len(data),
            parts.count(len(data)),
            checked.version,
            checked.keys,
            checked.roles,
            checked.nodes,
        )
        log.write(node, phrase("update.log_sent", update=catalogue.title(header), who=who))
        for body in parts.split(header, data):
            catalogue.take(node, node.id, bundle := outbox.sign(node, Service.UPDATES, body), body)
        timekeeping.hear_bundle(node, node.id, bundle.primary)
    return header


def _refuse_downgrade(node: Node, version: str) -> None:
    """The same version passes: HQ may have been updated first, from a stick."""
    if releases.is_newer(own := releases.version_in_use(node.home), version):
        raise Refusal("update.downgrade", version=version, newer=own)


def _has_phrases(table: dict[str, Any]) -> bool:
    """Only a phrase has a language for a key."""
    return any(
        _has_phrases(value)
        if isinstance(value, dict)
        else phrasebook.spelt(key) in phrasebook.LANGUAGES
        for key, value in table.items()
    )
