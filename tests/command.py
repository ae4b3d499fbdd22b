"""The installed `tasuki` command, run as a user runs it."""

import json
import os
import re
import subprocess
import sys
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
