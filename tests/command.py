"""The installed `tasuki` command, run as a user runs it."""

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
from tests.forking import ENVIRONMENT, Fork

TASUKI = Path(sys.executable).parent / "tasuki"
LOOPBACK = ("--listen", "127.0.0.1:0", "--no-discovery")
ANY_PORT = '[web]\naddress = "127.0.0.1:0"\n[ferry]\nlisten = "127.0.0.1:0"\n'
_PATIENCE_SECONDS = 120


def _start(arguments, streams, env=None, cwd=None, prefix=(), is_brief=False):
    """In a fork, unless it is given surroundings that count from a process's first moment.

    The benchmarks and the soak are no tests of pytest's, and measure true starts.
    """
    is_ours = env is None or (env and all(name.startswith("TASUKI_") for name in env))
    env = ENVIRONMENT | (env or {})
    if is_ours and not prefix and "PYTEST_CURRENT_TEST" in os.environ:
        return Fork(arguments, streams, env, cwd, is_brief)
    named = dict(zip(("stdin", "stdout", "stderr"), streams, strict=True))
    return subprocess.Popen([*prefix, TASUKI, *arguments], env=env, cwd=cwd, **named)


def _nothing():
    return Path(os.devnull).open()


def _scrap():
    return tempfile.TemporaryFile("w+", encoding="utf-8")


def tasuki(*arguments, code=0, env=None, cwd=None):
    """With `env={}`, from a cold start."""
    with _nothing() as stdin, _scrap() as stdout, _scrap() as stderr:
        streams = [it.fileno() for it in (stdin, stdout, stderr)]
        process = _start(arguments, streams, env, cwd, is_brief=True)
        try:
            process.wait(_PATIENCE_SECONDS)
        finally:
            process.kill()
        stdout.seek(0)
        stderr.seek(0)
        done = subprocess.CompletedProcess(arguments, process.wait(), stdout.read(), stderr.read())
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
        (out, their_out), (errors, their_errors) = os.pipe(), os.pipe()
        with _nothing() as stdin, os.fdopen(their_out, "w"), os.fdopen(their_errors, "w"):
            arguments = ["--home", home, "run", *local, *options]
            streams = [stdin.fileno(), their_out, their_errors]
            self.process = _start(arguments, streams, env, prefix=prefix)
        self._out, self._errors = (os.fdopen(it, encoding="utf-8") for it in (out, errors))
        self.said, self._home = [], home
        self._is_killed = False
        self._reader = threading.Thread(target=lambda: self.said.extend(self._out))
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        with self._out, self._errors:
            self.process.terminate()
            self._reader.join(60)
            if self._reader.is_alive():
                self.process.kill()
            self.process.wait()
            errors = self._errors.read()
        if not (failure or self._is_killed):
            assert (self.process.returncode, errors) == (0, ""), errors

    def kill(self):
        self._is_killed = True
        self.process.kill()
        self.process.wait()

    def wait_for(self, pattern):
        """The first match in anything that it has printed, or goes on to."""

        def search():
            assert self.process.poll() is None, self._errors.read()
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
    while True:
        began = time.thread_time()
        if found := find():
            return found
        assert time.monotonic() < deadline, explain()
        # A costly look is taken less often, or it would starve what it waits for.
        time.sleep(min(0.01 + 9 * (time.thread_time() - began), 0.2))


def found_hq(folder):
    hq = Home(folder / "hq")
    hq("init", "--name", "八丈町", "--area", "134015", "--tsunami-region", "320")
    return hq


class Terminal:
    """The command on a pseudo-terminal, where it may ask and wait."""

    def __init__(self, *arguments):
        self._ours, theirs = pty.openpty()
        self.process = _start(arguments, [theirs] * 3)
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
