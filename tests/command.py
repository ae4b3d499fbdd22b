"""The installed `tasuki` command, run as a user runs it."""

import atexit
import functools
import json
import os
import pty
import re
import select
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from kit.node.exchange import activity

TASUKI = Path(sys.executable).parent / "tasuki"
# No test may listen through this machine's own Bluetooth.
ENVIRONMENT = os.environ | {
    "LC_ALL": "C.UTF-8",
    "DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent",
}
LOOPBACK = ("--listen", "127.0.0.1:0", "--no-discovery")
ANY_PORT = '[web]\naddress = "127.0.0.1:0"\n[ferry]\nlisten = "127.0.0.1:0"\n'
_FIRST_FOLDER = Path.cwd()
_forking = threading.Lock()


@functools.cache
def _forker():
    script, pipe = Path(__file__).with_name("forking.py"), subprocess.PIPE
    command = [sys.executable, "-P", script]
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=ENVIRONMENT)
    atexit.register(process.communicate)
    return process


def _forked(arguments):
    with tempfile.TemporaryDirectory() as folder:
        print(
            json.dumps([[*map(os.fsdecode, arguments)], folder]), file=_forker().stdin, flush=True
        )
        code = int(_forker().stdout.readline())
        said = (Path(folder, it).read_text("utf-8") for it in ("stdout", "stderr"))
        return subprocess.CompletedProcess(arguments, code, *said)


def tasuki(*arguments, code=0, env=None, **options):
    """From a cold start if it is given any surroundings, and else in a fork."""
    if env is None and not options and Path.cwd() == _FIRST_FOLDER and _forking.acquire(False):
        try:
            done = _forked(arguments)
        finally:
            _forking.release()
    else:
        done = subprocess.run(
            [TASUKI, *arguments],
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
            env=ENVIRONMENT | (env or {}),
            timeout=120,
            **options,
        )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    assert "TASUKI_DEBUG" not in done.stderr
    return done


class Home:
    def __init__(self, path):
        self.path = path

    def __call__(self, *arguments, **options):
        return tasuki("--home", self.path, *arguments, **options)

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def enrol(self, role, name):
        node = Home(Path(tempfile.mkdtemp(prefix=role, dir=self.path.parent)))
        join_file = node.path.with_suffix(".join")
        self("enrol", role, name, "--out", join_file)
        node("join", join_file)
        return node

    @contextmanager
    def running(self, port=0):
        """Yields the signage's address."""
        with Running(self.path, "--web", f"127.0.0.1:{port}") as running:
            self.process = running.process
            yield running.signage


class Running:
    """`tasuki run`, on loopback. Unless it is killed, it must stop cleanly."""

    def __init__(self, home, *options, prefix=(), loopback=True, env=None):
        local = ("--web", "127.0.0.1:0", *LOOPBACK) if loopback else ()
        self.process = subprocess.Popen(
            [*prefix, TASUKI, "--home", home, "run", *local, *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=ENVIRONMENT | (env or {}),
        )
        self.said, self._home = [], home
        self._is_killed = False
        self._reader = threading.Thread(target=lambda: self.said.extend(self.process.stdout))
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        with self.process:
            self.process.terminate()
            self._reader.join(60)
            self.process.kill() if self._reader.is_alive() else self.process.wait()
            errors = self.process.stderr.read()
        if not (failure or self._is_killed):
            assert (self.process.returncode, errors) == (0, ""), errors

    def kill(self):
        self._is_killed = True
        self.process.kill()
        self.process.wait()

    def wait_for(self, pattern):
        """The first match in anything that it has printed, or goes on to."""

        def search():
            assert self.process.poll() is None, self.process.stderr.read()
            return re.search(pattern, "".join(self.said))

        return eventually(search, lambda: "".join(self.said))

    def wait_until_up(self):
        self.wait_for("Ctrl")
        eventually(lambda: activity.read(self._home) is not None)

    @property
    def signage(self):
        return self.wait_for(r"http://\S+")[0]

    @property
    def port(self):
        return int(self.wait_for(r"can call \S+:(\d+)")[1])

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"


def eventually(find, explain=lambda: "it never happened"):
    """The deadline only ends a test that has failed. It measures nothing."""
    deadline = time.monotonic() + 90
    while not (found := find()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.01)
    return found


def found_hq(folder):
    hq = Home(folder / "hq")
    hq("init", "--name", "八丈町", "--area", "134015", "--tsunami-region", "320")
    return hq


class Terminal:
    """The command on a pseudo-terminal, where it may ask and wait."""

    def __init__(self, *arguments):
        self._ours, theirs = pty.openpty()
        self.process = subprocess.Popen(
            [TASUKI, *arguments], stdin=theirs, stdout=theirs, stderr=theirs, env=ENVIRONMENT
        )
        os.close(theirs)
        self._shown = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(30)
        os.close(self._ours)

    def read_until(self, text):
        while text.encode() not in self._shown:
            assert select.select([self._ours], [], [], 60)[0], self._shown.decode()
            self._shown += os.read(self._ours, 4096)
        return self._shown.decode(errors="replace")

    def type(self, line):
        os.write(self._ours, f"{line}\n".encode())
