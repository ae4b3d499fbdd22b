"""A running HQ relays what its feeds bring, with no operator. Nothing that comes can stop one."""

import os
import re
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from kit.alerts import documents, xmlfile
from kit.alerts.jma import framing
from kit.alerts.message import Message
from kit.devices import lines
from kit.node import files, keeping, log, settings
from kit.node.authoring import feed_health, relaying
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.node.messaging.messages import Taken
from kit.node.settings import Feed
from kit.words import Phrase, Refusal, Tell, phrase

_POLL_SECONDS = 0.25
_RETRY_SECONDS = 2.0
# At any line speed, a frame that pauses for this many polls has been cut.
_STALLED_POLLS = 20
# Of telegrams that wait for the disk. It is some hours of a national feed, and the oldest go first.
_MOST_WAITING_BYTES = 32 * 2**20
_UNFINISHED = re.compile(
    r"[.~].*|.*\.(tmp|part|partial|crdownload|filepart)", re.IGNORECASE | re.DOTALL
)


@contextmanager
def running(node: Node, feeds: list[Feed], tell: Tell) -> Iterator[None]:
    """Follow each feed in a thread of its own, for as long as the block lasts."""
    if feeds:
        node.require_role("home.hq_only", "hq")
    openers = [_opener(feed) for feed in feeds]
    stop = threading.Event()

    def follow(feed: Feed, opener: Callable[[], lines.Line] | None, own: Node) -> None:
        _Follower(own, feed, stop, tell).run(opener)

    jobs = [partial(follow, *each) for each in zip(feeds, openers, strict=True)]
    with feed_health.following(node, feeds), keeping.beside(node, jobs, stop, tell):
        yield


def _opener(feed: Feed) -> Callable[[], lines.Line] | None:
    """None for a folder."""
    match feed.source.split("://", 1):
        case ["tcp", address]:
            return partial(lines.Dialled, *settings.parse_address(address))
        case ["listen", address]:
            return partial(lines.Listening, *settings.parse_address(address), feed.allow)
        case ["serial", device]:
            return partial(lines.Serial, device, feed.baud)
        case [folder] if folder:
            return None
    raise Refusal("feed.bad_source", source=feed.source)


class _Follower:
    def __init__(self, node: Node, feed: Feed, stop: threading.Event, tell: Tell) -> None:
        self._node, self._feed, self._stop, self._tell = node, feed, stop, tell
        self._is_open: bool | None = None
        self._noted_open: bool | None = None  # as the home has it
        self._is_quiet = False
        self._troubles = keeping.Troubles(node, tell)
        self._waiting: list[bytes] = []  # a line sends each only once
        self._retry_at = 0.0

    def run(self, opener: Callable[[], lines.Line] | None) -> None:
        while not self._stop.is_set():
            try:
                if opener is None:
                    self._watch(self._node.home / files.typed_path(self._feed.source))
                else:
                    with closing(opener()) as line:
                        self._listen(line)
            # A full disk or a pulled cable may mend, and nobody is there to start us again.
            except Exception as error:
                with suppress(sqlite3.Error):
                    self._set_open(False, str(error))
                    self._catch_up()
                self._stop.wait(_RETRY_SECONDS)

    def _watch(self, folder: Path) -> None:
        query = "SELECT name, stamp FROM feed_files WHERE feed = ?"
        done: dict[bytes, str] = dict(self._node.db.execute(query, [self._feed.source]).fetchall())
        before: dict[bytes, str] = {}
        while not self._stop.is_set():
            now = _stamps(folder)
            self._set_open(True)
            for name, stamp in sorted(now.items(), key=lambda pair: (pair[1], pair[0])):
                # Unchanged since the last look, so its writer has probably finished.
                if before.get(name) == stamp != done.get(name) and not self._stop.is_set():
                    path = folder / os.fsdecode(name)
                    self._note_heard()
                    self._relay(partial(files.read, path, xmlfile.MAX_BYTES), str(path))
                    row = [self._feed.source, name, stamp]
                    self._node.db.execute("REPLACE INTO feed_files VALUES (?, ?, ?)", row)
                    done[name] = stamp
            for name in done.keys() - now.keys():
                row = [self._feed.source, name]
                self._node.db.execute("DELETE FROM feed_files WHERE feed = ? AND name = ?", row)
                del done[name]
            before = now
            self._catch_up()
            self._stop.wait(_POLL_SECONDS)

    def _listen(self, line: lines.Line) -> None:
        self._set_open(True)
        reader, idle = framing.Reader(), 0
        try:
            while not self._stop.is_set():
                data = line.read(_POLL_SECONDS)
                idle = 0 if data else idle + 1
                if data is None or idle >= _STALLED_POLLS:
                    self._give_up(reader)
                for frame in reader.read(data or b""):
                    self._take_frame(frame, reader)
                    line.write(frame.reply)
                self._catch_up()
        finally:
            self._give_up(reader)

    def _give_up(self, reader: framing.Reader) -> None:
        for frame in reader.give_up():
            self._take_frame(frame, reader)
        if reader.skipped:
            self._say(phrase("feed.noise", source=self._feed.source, count=reader.skipped))
            reader.skipped = 0

    def _take_frame(self, frame: framing.Frame, reader: framing.Reader) -> None:
        self._note_heard()
        if (telegram := frame.telegram) is None:
            return
        try:
            if not self._relay(lambda: telegram, self._feed.source):
                reader.look_inside(frame)
        except sqlite3.OperationalError as error:
            self._troubles.meet(error)
            self._waiting.append(telegram)
            while sum(map(len, self._waiting)) > _MOST_WAITING_BYTES:
                del self._waiting[0]

    def _catch_up(self) -> None:
        """With whatever the disk would not take at the time."""
        if time.monotonic() >= self._retry_at:
            try:
                # The newest first, so that no warning goes out for the moment before its own lift.
                while self._waiting and not self._stop.is_set():
                    self._relay(lambda: self._waiting[-1], self._feed.source)
                    self._waiting.pop()
            except sqlite3.OperationalError:
                self._retry_at = time.monotonic() + _RETRY_SECONDS
        self._note_open()
        self._check_quiet()

    def _relay(self, read: Callable[[], bytes], name: str) -> bool:
        """False if anything in it was bad."""
        try:
            results = list(relaying.relay(self._node, read, name, "feed", name, self._is_wanted))
        except sqlite3.Error:
            raise
        except Exception as error:
            self._say(Refusal("cli.bug", detail=repr(error)).about(name).phrase)
            return False
        for result in results:
            if isinstance(result, Refusal):
                self._tell(result.phrase)
            elif result.outcome == "new" and self._node.store.about(result.message.distribution_id):
                self._tell(phrase("feed.relayed", source=name, title=result.message.title))
        return all(isinstance(result, Taken) for result in results)

    def _is_wanted(self, message: Message) -> bool:
        if message.revokes or (
            message.kind in self._feed.relay and message.status in self._feed.statuses
        ):
            return True
        # Whatever put a document on the screens, its end must get through.
        names = documents.names_of(message)
        known = message_store.load(self._node)
        return any(it.status == message.status and names & documents.names_of(it) for it in known)

    def _set_open(self, is_open: bool, detail: str = "") -> None:
        if is_open != self._is_open:
            self._is_open = is_open
            source = self._feed.source
            self._say(
                phrase("feed.opened", source=source)
                if is_open
                else phrase("feed.closed", source=source, detail=detail)
            )
            self._note_open()

    def _note_open(self) -> None:
        if self._noted_open != self._is_open:
            with suppress(sqlite3.OperationalError):
                feed_health.note_open(self._node, self._feed, bool(self._is_open))
                self._noted_open = self._is_open

    def _note_heard(self) -> None:
        with suppress(sqlite3.OperationalError):
            feed_health.note_heard(self._node, self._feed)

    def _check_quiet(self) -> None:
        source = self._feed.source
        is_quiet = any(it.quiet for it in feed_health.read(self._node) if it.source == source)
        if is_quiet != self._is_quiet:
            self._is_quiet = is_quiet
            self._say(phrase("feed.is_quiet" if is_quiet else "feed.heard_again", source=source))

    def _say(self, said: Phrase) -> None:
        self._tell(said)
        with suppress(sqlite3.OperationalError):
            log.write(self._node, said)


def _stamps(folder: Path) -> dict[bytes, str]:
    """For each file, something that changes when it does, and sorts the oldest first."""
    stamps = {}
    with os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):  # gone already
                if entry.is_file() and not _UNFINISHED.fullmatch(entry.name):
                    stat = entry.stat()
                    stamps[os.fsencode(entry.name)] = (
                        f"{stat.st_mtime_ns:020} {stat.st_ctime_ns} {stat.st_size}"
                    )
    return stamps
