"""The programs that a build runs."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class BuildError(Exception):
    """Why no archive was written."""


def run_module(module: str, *arguments: str | Path) -> None:
    """Runs `python -m MODULE` in the checkout, and shows its output only if it fails."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BuildError(f"{module} failed:\n{done.stdout}{done.stderr}")
