"""The installed `tasuki` command, run as a user runs it."""

import json
import os
import pty
import re
import select
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

TASUKI = Path(sys.executable).parent / "tasuki"
ENVIRONMENT = os.environ | {"LC_ALL": "C.UTF-8"}


def tasuki(*arguments, code=0, env=None, **options):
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
        arguments = ["--home", self.path, "run", "--web", f"127.0.0.1:{port}", "--no-discovery"]
        with subprocess.Popen(
            [TASUKI, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=ENVIRONMENT,
        ) as process:
            self.process = process
            try:
                yield re.search(r"http://\S+", process.stdout.readline())[0]
            finally:
                process.terminate()
                _, errors = process.communicate(timeout=30)
        assert (process.returncode, errors) == (0, "")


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
