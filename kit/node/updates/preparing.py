"""All that can be done and checked before a restart, while the node runs on."""

import errno
import os
import threading

import msgspec

from kit.node.home import Node
from kit.node.updates import catalogue, changes, rehearsal, releases, trials, wheels
from kit.node.updates.catalogue import Verdict
from kit.node.updates.parts import Header
from kit.node.updates.trials import Ready
from kit.words import Refusal

_REASONS = {"update.lacks": "lacks", "update.why_damaged": "damaged"}


def prepare(node: Node, header: Header, stop: threading.Event) -> Ready | Verdict | None:
    """With the lock. A verdict needs no restart, and None says that it must wait."""
    try:
        if (data := catalogue.whole(node, header)) is None:
            return None
        if header.kind == "wheel":
            return _release(node, header, wheels.read(data), stop)
        own, keys = trials.own_settings(node.home), catalogue.open_keys(node, header)
        merged = changes.merge(own, _table(data), keys)
        changes.require_reachable(node, merged)
        return Verdict("applied") if merged == own else Ready(header, settings=(own, merged))
    except Refusal as refusal:
        reason = _REASONS.get(refusal.phrase.key, f"bad_{header.kind}")
        if isinstance(refusal, rehearsal.Irreversible):
            reason = "irreversible"
        detail = None if reason == "damaged" else refusal.phrase.to_json()
        return Verdict("refused", reason, detail, releases.version_in_use(node.home))


def _release(
    node: Node, header: Header, wheel: wheels.Wheel, stop: threading.Event
) -> Ready | Verdict | None:
    # The header's word was enough to wait on. It is the wheel that would run.
    if wheel.version != header.version:
        raise Refusal("update.why_damaged")
    ready = None
    try:
        code = wheels.unpack(wheel, node.home)
        ready = Ready(header, migrates=rehearsal.rehearse(node, code, stop))
    except rehearsal.Stopped:
        return None
    except rehearsal.Failed as failure:
        # Not the release's fault, and it is tried again when there is room.
        if failure.is_for_lack_of_room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)) from failure
        return Verdict("rolled_back", "rehearsal", failure.cause.to_json())
    finally:
        releases.discard(releases.scratch(node.home))
        if ready is None:
            releases.discard(releases.folder(node.home, wheel.version))
    return ready


def _table(data: bytes) -> changes.Table:
    try:
        return msgspec.json.decode(data, type=changes.Table)
    except ValueError as error:
        raise Refusal("update.why_damaged") from error
