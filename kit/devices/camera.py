"""Codes held before a camera, or filmed. ffmpeg gets the frames."""

import os
import queue
import shutil
import stat
import subprocess
import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, NamedTuple

from kit.devices import qr
from kit.words import Refusal, typed

_FRAMES_A_SECOND = 10
# Glare or a shaking hand hides a code for a moment. It is new again after two seconds' worth of
# frames without it. Only frames that were looked at count, so a busy machine repeats nothing.
_ABSENT_FRAMES = 2 * _FRAMES_A_SECOND
# A large household's pass is too fine for the usual 640x480. The driver picks its nearest size.
_CAMERA_SIZE = "1280x720"
_LONGEST_SIDE = 1920
_POLL_SECONDS = 0.1
# A camera takes a few seconds to start. One that is silent for longer has hung.
_STALL_SECONDS = 20


class _Frame(NamedTuple):
    grey: bytes
    width: int
    height: int


def codes(source: str, stop: threading.Event) -> Generator[str, None, None]:
    """Each code as it comes into view, until `stop` is set or a video file ends."""
    last_seen: dict[str, int] = {}
    with closing(_Capture(source)) as capture:
        for number, frame in enumerate(capture.frames(stop)):
            last_seen = {
                text: at for text, at in last_seen.items() if number - at <= _ABSENT_FRAMES
            }
            for text in qr.read_frame(*frame):
                if text not in last_seen:
                    yield text
                last_seen[text] = number


def check(source: str) -> None:
    """Without opening it, since the desk may have it."""
    _mode(source)
    _ffmpeg()


class _Capture:
    """A file gives every frame. Anything else is live, and gives only its newest."""

    def __init__(self, source: str) -> None:
        mode = _mode(source)
        self._source, self._is_live = source, not stat.S_ISREG(mode)
        self._ffmpeg = _started(source, is_camera=stat.S_ISCHR(mode))
        self._waiting: queue.Queue[_Frame] = queue.Queue(maxsize=1)
        self._closed = threading.Event()
        self._complaint: deque[bytes] = deque(maxlen=1)
        self._readers = [
            threading.Thread(target=self._pump, args=[self._ffmpeg.stdout], daemon=True),
            threading.Thread(
                target=self._complaint.extend, args=[self._ffmpeg.stderr], daemon=True
            ),
        ]
        for reader in self._readers:
            reader.start()

    def frames(self, stop: threading.Event) -> Iterator[_Frame]:
        has_begun, waited = False, 0.0
        while not stop.is_set():
            is_running = any(reader.is_alive() for reader in self._readers)
            try:
                frame = self._waiting.get(is_running, _POLL_SECONDS)
            except queue.Empty:
                waited += _POLL_SECONDS
                if is_running and waited < _STALL_SECONDS:
                    continue
                if is_running or self._is_live or not has_begun or self._ffmpeg.wait():
                    raise self._refusal(has_begun) from None
                return
            has_begun, waited = True, 0.0
            yield frame

    def close(self) -> None:
        self._closed.set()
        with self._ffmpeg:
            self._ffmpeg.kill()  # it has nothing to save, and would ignore a politer signal if hung
            for reader in self._readers:
                reader.join()

    def _pump(self, stream: IO[bytes]) -> None:
        for frame in _frames_in(stream):
            if self._is_live:
                with suppress(queue.Empty):
                    self._waiting.get_nowait()
            while not self._closed.is_set():
                with suppress(queue.Full):
                    self._waiting.put(frame, timeout=_POLL_SECONDS)
                    break

    def _refusal(self, has_begun: bool) -> Refusal:
        said = b"".join(self._complaint).decode(errors="replace")
        detail = typed.printable(said.rpartition(": ")[2].strip()) or "-"
        if not self._is_live:
            return Refusal("device.video_unreadable", device=self._source, detail=detail)
        if has_begun:
            return Refusal("device.camera_lost", device=self._source)
        if "resource busy" in said:
            return Refusal("device.busy", device=self._source)
        return Refusal("device.camera_unusable", device=self._source, detail=detail)


def _mode(source: str) -> int:
    try:
        mode = Path(source).stat().st_mode
    except (OSError, ValueError) as error:
        raise Refusal("device.camera_missing", device=source) from error
    if not os.access(source, os.R_OK):
        if stat.S_ISCHR(mode):
            raise Refusal("device.forbidden", device=source, group="video")
        raise Refusal("file.forbidden").about(source)
    return mode


def _ffmpeg() -> str:
    if not (program := shutil.which("ffmpeg")):
        raise Refusal("device.no_ffmpeg")
    return program


def _started(source: str, *, is_camera: bool) -> subprocess.Popen[bytes]:
    # Neither a file's name nor a playlist inside it may send ffmpeg to the network.
    given = ["-protocol_whitelist", "file", "-i", f"file:{source}"]
    if is_camera:
        given = ["-f", "v4l2", "-video_size", _CAMERA_SIZE, "-i", str(Path(source).absolute())]
    fit = (
        f"'min(iw,{_LONGEST_SIDE})':'min(ih,{_LONGEST_SIDE})':force_original_aspect_ratio=decrease"
    )
    wanted = ["-an", "-vf", f"fps={_FRAMES_A_SECOND}:eof_action=pass,scale={fit}"]
    # Each encoding thread would hold a frame back.
    wanted += ["-pix_fmt", "gray", "-c:v", "pgm", "-threads", "1", "-f", "image2pipe", "pipe:1"]
    try:
        return subprocess.Popen(
            [_ffmpeg(), "-nostdin", "-loglevel", "error", *given, *wanted],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,  # or Ctrl-C would look like a camera that was unplugged
        )
    except OSError as error:
        raise Refusal("device.no_ffmpeg") from error


def _frames_in(stream: IO[bytes]) -> Iterator[_Frame]:
    """PGM as ffmpeg writes it: lines of `P5`, the size and `255`, and then the pixels."""
    while stream.readline() == b"P5\n":
        size = stream.readline().split()
        if stream.readline() != b"255\n":
            return
        width, height = map(int, size)
        grey = stream.read(width * height)
        if len(grey) == width * height:
            yield _Frame(grey, width, height)
