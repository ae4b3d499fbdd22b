"""`tasuki backbone start`: a whole backbone on this machine."""

import asyncio
import shlex
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from kit.node import files
from kit.node.backbone import configuration, folders, servers, streams
from kit.node.backbone.folders import Backbone
from kit.node.backbone.servers import Servers
from kit.words import Phrase, Refusal, Tell, phrase

_LOCK = "start.lock"
_LOOK_SECONDS = 0.2
_RETRY_SECONDS = 3.0
_STREAMS_SECONDS = 90


def host(folder: Path, stop: threading.Event, tell: Tell) -> None:
    """Until `stop`."""
    servers.find_programs()
    if not folders.exists(folder):
        tell(phrase("backbone.made", folder=folder, fingerprint=folders.init(folder).fingerprint))
    with folders.changing(folder) as backbone:
        folders.write_users(backbone)
    with _alone(folder), closing(Servers(backbone)) as running:
        users = _users(backbone)
        running.start(*backbone.servers)
        asyncio.run(streams.make(backbone, _STREAMS_SECONDS, stop))
        if not stop.is_set():
            for line in _welcome(backbone):
                tell(line)
        told = None
        while not stop.wait(_RETRY_SECONDS if told else _LOOK_SECONDS):
            troubles = list(_revive(backbone, running, tell))
            if (latest := _users(backbone)) != users:
                users = latest
                try:
                    running.reload()
                    tell(phrase("backbone.reloaded"))
                except Refusal as refusal:
                    tell(refusal.phrase)
            if troubles and not told:
                tell(troubles[0])
            told = troubles
            running.trim_logs()


def _revive(backbone: Backbone, running: Servers, tell: Tell) -> Iterator[Phrase]:
    """Yields why, for each that will not start."""
    for server in backbone.servers:
        if not running.is_running(server):
            try:
                running.start(server)
                tell(phrase("backbone.revived", server=server.name))
            except Refusal as refusal:
                yield refusal.phrase


def _welcome(backbone: Backbone) -> Iterator[Phrase]:
    yield phrase("backbone.started", servers=", ".join(it.address for it in backbone.servers))
    if not backbone.parties:
        yield phrase("backbone.how_to_introduce")
        yield phrase("backbone.how_to_admit", folder=shlex.quote(str(backbone.folder)))
        yield phrase("backbone.how_to_join")


def _users(backbone: Backbone) -> list[tuple[int, int]]:
    """Changes whenever a users file does."""
    stamps = []
    for server in backbone.servers:
        with suppress(OSError):
            found = (backbone.folder / server.name / configuration.USERS).stat()
            stamps.append((found.st_ino, found.st_mtime_ns))
    return stamps


@contextmanager
def _alone(folder: Path) -> Iterator[None]:
    with files.naming(folder):
        lock = (folder / _LOCK).open("ab")
    with lock:
        if not files.try_lock(lock.fileno()):
            raise Refusal("backbone.already_started").about(folder)
        yield
