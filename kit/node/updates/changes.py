"""A settings update: what HQ may put in one, and laying it over a node's own tasuki.toml."""

import json
import re
from collections.abc import Collection, Iterator, MutableMapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from kit.devices import streams
from kit.node import settings
from kit.node.air import health
from kit.node.home import DATABASE, Node
from kit.node.settings import devices
from kit.node.sound import services as sounding
from kit.node.updates import parts
from kit.words import Refusal, toml_files, typed

Table = dict[str, Any]
_Change = tuple[tuple[str, ...], Any]

# Anyone with a television or a ferry can read an update.
_SECRETS = ("mail.password", "wifi.password")
_SECRET_IN_TEXT = re.compile(r"://[^/\s]*@|(pass(word|wd)?|token|secret|key)=", re.IGNORECASE)
_HQS_OWN = ("broadcast", "feeds", "gateways", "mail")
# These say what is plugged in where, which is not the same at any two nodes.
_WIRING = (
    "devices", "desk.scanner", "desk.camera", "speaker.output", "fm.output", "fm.port",
    "radio.source", "answer_back.modem",
)  # fmt: skip
# Tables that repeat, and the keys that tell one from the next.
_LISTS = {"devices": ("name", "kind"), "tuners": ("source",), "feeds": ("source",)}
# A store with no room for an update could never take the one that puts its limit right.
_SPARE_MEGABYTES = 2 * parts.MAX_BYTES // 2**20


def check(table: Table, *, is_for_named_nodes: bool) -> tuple[str, ...]:
    """At HQ. Returns the settings that it names."""
    _validate(table)
    changes = {_name(path): value for path, value in _changes(table)}
    if not changes:
        raise Refusal("update.no_settings")
    for key, value in changes.items():
        if (key in _SECRETS and value) or _SECRET_IN_TEXT.search(json.dumps(value)):
            raise Refusal("update.secret", key=key if key in _SECRETS else key.partition(".")[0])
    for key in changes:
        section = key.partition(".")[0]
        if section in _HQS_OWN:
            raise Refusal("update.hqs_own", key=section)
        if (key in _WIRING or section in _WIRING) and not is_for_named_nodes:
            raise Refusal("update.wiring", key=key)
    _require_room(settings.convert(table), 0)
    return tuple(changes)


def merge(own: bytes, table: Table, keys: Collection[str]) -> bytes:
    """The node's file with these keys of the update set. It is `own` itself if they all were."""
    try:
        text = toml_files.text_of(own)
        # Or a table that is added would begin on the last line.
        document = tomlkit.parse(text if text[-1:] in ("", "\n") else f"{text}\n")
        before = document.unwrap()
        for path, value in _changes(table):
            if _name(path) in keys:
                _set(document, path, value)
        wanted, merged = document.unwrap(), document.as_string().encode()
    except (TOMLKitError, ValueError) as error:
        raise Refusal("file.bad_toml", detail=error) from error
    # Read back as `run` will read it: a key added to an unusual layout must not land elsewhere.
    if toml_files.parse(merged) != wanted:
        raise Refusal("update.odd_layout")
    _validate(settings.parse(merged))
    return own if wanted == before else merged


def require_reachable(node: Node, merged: bytes) -> None:
    """Refuses what would start well, and then keep out the update that could undo it."""
    own, wanted = settings.load(node.home), settings.convert(settings.parse(merged))
    if wanted.ferry.store_megabytes < own.ferry.store_megabytes:
        _require_room(wanted, (node.home / DATABASE).stat().st_size // 2**20)
    found = {it.source: it.channel for it in health.read(node) if it.kind == "tuner"}
    for tuner in set(wanted.tuners) - set(own.tuners):
        if (channel := found.get(streams.shown(tuner.source))) and channel not in tuner.scanned:
            raise Refusal("update.loses_channel", channel=channel)


def _require_room(wanted: settings.Settings, used_megabytes: int) -> None:
    if wanted.ferry.store_megabytes < (least := used_megabytes + _SPARE_MEGABYTES):
        raise Refusal("update.small_store", megabytes=least)


def _validate(table: Table) -> None:
    wanted = settings.convert(table, "update.bad_settings")
    devices.check(wanted.devices)
    for output in filter(None, (wanted.speaker.output, wanted.fm.output)):
        sounding.check(output)
    for tuner in wanted.tuners:
        streams.check_source(tuner.source.replace(settings.CHANNEL, tuner.scanned[0] or ""))


def _changes(table: Table, path: tuple[str, ...] = ()) -> Iterator[_Change]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _changes(value, (*path, key))
        elif not path and key in _LISTS:
            yield from (((key, _label(key, entry)), entry) for entry in value)
        elif path:  # and not the file's version
            yield (*path, key), value


def _set(document: tomlkit.TOMLDocument, path: tuple[str, ...], value: Any) -> None:
    place: MutableMapping[str, Any] = document
    if (section := path[0]) in _LISTS:
        if not document.get(section):
            place[section] = tomlkit.aot()
        entries = place[section]
        if not (same := [it for it in entries if _is_labelled(section, it, path[1])]):
            entries.append(value)
            return
        place, values = same[0], value
    else:
        for key in path[:-1]:
            if key not in place:
                place[key] = tomlkit.table() if place is document else tomlkit.inline_table()
            place = place[key]
        values = {path[-1]: value}
    for key, it in values.items():
        if place.get(key) != it:
            place[key] = it


def _label(section: str, entry: MutableMapping[str, Any]) -> str:
    return next((str(entry[it]) for it in _LISTS[section] if entry.get(it)), "")


def _is_labelled(section: str, entry: MutableMapping[str, Any], label: str) -> bool:
    own = _label(section, entry)
    return own == label or (own == entry.get("kind") and typed.fold(own) == label)


def _name(path: tuple[str, ...]) -> str:
    return ".".join(path)
