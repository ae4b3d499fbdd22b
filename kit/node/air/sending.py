"""Putting the programme on air: to a file at once, or to a modulator in real time."""

import math
import sqlite3
import sys
import threading
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from pathlib import Path

from kit.devices import streams
from kit.devices.streams import addresses
from kit.node import failures, files, keeping, settings
from kit.node.air import health, sources
from kit.node.air.playout import Playout, Sent, open_host
from kit.node.air.programme import Editing, Editor
from kit.node.gateway import towns
from kit.node.gateway.backlog import Backlog
from kit.node.gateway.editing import SharedEditor
from kit.node.home import Node
from kit.words import Refusal, Tell


def send(
    node: Node,
    wanted: settings.Broadcast,
    seconds: float | None,
    folder: Path,
    stop: threading.Event,
    tell: Tell,
    backlog: Backlog | None = None,
) -> Sent:
    """For so long; or with None, for one turn or all of a host. Paths are from `folder`."""
    with ExitStack() as stack:
        editor: Editing = SharedEditor(node, backlog) if towns.is_gateway(node) else Editor(node)
        stack.callback(editor.close)
        _check(wanted, folder)
        # The host first: a slip in its name must not empty the output.
        host = open_host(wanted.into, folder, stop, stack) if wanted.into else None
        with sources.naming(wanted.out):
            sink = stack.enter_context(closing(streams.open_sink(wanted.out, folder, stop)))
        # Only now: a named pipe may have waited hours for its reader, and a warning been lifted.
        try:
            editor.beat()
        except sqlite3.OperationalError as error:  # the warnings need no room on the disk
            tell(failures.explain(error, node.home).phrase)
        playout = Playout(node, wanted, editor, stop)
        is_recorded = host is None or host.origin == "recording"
        if is_paced := not (sink.is_file and seconds != math.inf and is_recorded):
            stack.enter_context(playout.editing(editor, tell))
        for trouble in () if is_paced else editor.troubles:
            tell(trouble.phrase)
        return playout.play(host, sink, seconds, is_paced=is_paced)


def running(
    node: Node, wanted: settings.Broadcast, tell: Tell, backlog: Backlog | None
) -> AbstractContextManager[None]:
    """For as long as the block lasts. An output that fails is opened again."""
    if wanted.out == "-":
        raise Refusal("air.not_to_standard")
    _check(wanted, node.home)
    stop = threading.Event()

    def keep_on_air(own: Node) -> None:
        troubles = keeping.Troubles(own, tell, "air.off_air")
        keeping.retry(
            lambda: send(own, wanted, math.inf, own.home, stop, tell, backlog),
            stop,
            lambda error: health.Gauge(own, "output", wanted.out).fail(troubles.meet(error)),
        )

    return keeping.beside(node, [keep_on_air], stop, tell)


def _check(wanted: settings.Broadcast, folder: Path) -> None:
    out = addresses.sink(wanted.out)
    into = addresses.source(wanted.into) if wanted.into else None
    if isinstance(out, addresses.Standard) and sys.stdout.isatty():
        raise Refusal("air.not_to_terminal")
    if isinstance(out, addresses.File):
        path = folder / addresses.expanded(out.name)
        files.refuse_if_own(path)
        if path.is_symlink() and path.exists():  # it is written through
            files.refuse_if_own(path.resolve())
        if isinstance(into, addresses.File):
            with suppress(OSError):
                if path.samefile(folder / addresses.expanded(into.name)):
                    raise Refusal("air.into_itself").about(out.name)
