"""A machine of the town: a small disk, a clock, and the processes that a power cut kills."""

import json
import multiprocessing
import secrets
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from tests.soak import programs

HOUR_MS = 3_600_000
_DISK = "size=2g"
_SLACK_BYTES = 32 * 2**20  # for what is written while a disk is being filled
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([programs.__name__])


class Calendar:
    """The true time. It runs as the system's does, and skips what nobody would sit through."""

    def __init__(self):
        self.skipped_ms = _FORKS.RawValue("q", 0)
        self._began_ms = self.now_ms

    @property
    def now_ms(self):
        return time.time_ns() // 10**6 + self.skipped_ms.value

    @property
    def hour(self):
        return (self.now_ms - self._began_ms) / HOUR_MS

    def skip_to(self, hour):
        self.skip_seconds((hour - self.hour) * 3600)

    def skip_seconds(self, seconds):
        self.skipped_ms.value += max(0, round(seconds * 1000))


class Machine:
    def __init__(self, folder, name, port, calendar, breakage):
        self.name, self.port = name, port  # its tuner has the same number, in UDP
        self.disk = folder / str(port)
        self.home, self.said, self.errors = self.disk / "home", *_logs(self.disk)
        self.options = []
        self.error_ms = _FORKS.RawValue("q", 0)
        self.at_work = threading.Event()  # a write or a contact is under way
        self._calendar, self._breakage = calendar, breakage
        self._run = self._desk = None
        self._switch = threading.RLock()
        self.disk.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", _DISK, "none", self.disk], check=True)
        self.power_on()

    @property
    def boot(self):
        return self._surroundings.boot

    @property
    def is_running(self):
        with self._switch:
            assert not self._run or self._run.is_alive(), (
                f"{self.name} stopped: {self.complaints()}"
            )
            return bool(self._run)

    def power_on(self):
        calendar, self.is_on = self._calendar, True
        self._surroundings = programs.Surroundings(
            self.home,
            secrets.token_hex(16),
            calendar.now_ms,
            calendar.skipped_ms,
            self.error_ms,
            self._breakage,
        )

    def start(self):
        """As a service manager would, for whatever was killed."""
        if self.is_on and not self.is_running:
            local = ["--web", "127.0.0.1:0", "--listen", f"127.0.0.1:{self.port}", "--no-discovery"]
            arguments = ["run", *local, *self.options]
            self._run = self._fork(programs.command, arguments, self.said, self.errors)

    def cut_power(self):
        with self._switch:
            self.is_on, self.stopped_ms = False, self._calendar.now_ms
            self.kill_desk()
            self.kill_run()

    def kill_run(self):
        with self._switch:
            if self._run and self._run.is_alive():  # one that has stopped must still be noticed
                self._run = _kill(self._run)

    def kill_desk(self):
        with self._switch:
            self._desk = self._desk and _kill(self._desk)

    def fill_disk(self):
        self._resize(f"size={shutil.disk_usage(self.disk).used + _SLACK_BYTES}")
        with suppress(OSError), (self.disk / "filler").open("ab", buffering=0) as filler:
            while filler.write(bytes(2**20)):
                pass

    def free_disk(self):
        self._resize(_DISK)
        (self.disk / "filler").unlink(missing_ok=True)

    @property
    def is_full(self):
        return (self.disk / "filler").exists()

    def ask(self, *request):
        """The desk's answer: done, refused, or none because it was killed."""
        with self._switch:
            if not self.is_on:
                return "dark", None
            if not self._desk:
                self._pipe, theirs = _FORKS.Pipe()
                with theirs:
                    self._desk = self._fork(programs.desk, theirs)
        try:
            self._pipe.send(request)
            self.at_work.set()
            return self._pipe.recv()
        except (EOFError, OSError):
            return "killed", None

    def tasuki(self, *arguments):
        """What it printed. None if it was refused for a full disk."""
        with tempfile.TemporaryDirectory() as folder:
            said, errors = _logs(Path(folder, "command"))
            (process := self._fork(programs.command, arguments, said, errors)).join()
            if process.exitcode and self.is_full and "full" in errors.read_text():
                return None
            assert process.exitcode == 0, f"{self.name}: {arguments}: {errors.read_text()}"
            return json.loads(said.read_text()) if "--json" in arguments else said.read_text()

    def complaints(self):
        return self.errors.read_text() if self.errors.exists() else ""

    def _resize(self, size):
        subprocess.run(["mount", "-o", f"remount,{size}", self.disk], check=True)

    def _fork(self, program, *arguments):
        process = _FORKS.Process(target=program, args=(self._surroundings, *arguments))
        process.start()
        return process


def _logs(stem):
    return stem.with_suffix(".out"), stem.with_suffix(".err")


def _kill(process):
    process.kill()
    process.join()
