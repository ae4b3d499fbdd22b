"""Becoming another release. exec keeps the process's ID, which a service manager watches."""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from kit.node.updates import guard, releases
from kit.node.updates.guard import Plan

# The release's folder, which is also put first in PYTHONPATH, for the voices' processes.
RELEASE = "TASUKI_RELEASE"
# Set for a release on trial, to the descriptor of the lock, or in a rehearsal to -1.
TRIAL = "TASUKI_TRIAL"
# The folder of a release that had been good, and can no longer be imported.
BROKEN = "TASUKI_BROKEN_RELEASE"

_ENTRY = "import sys; from kit.cli.main import main; sys.argv[0] = 'tasuki'; sys.exit(main())"


class Restart(Exception):
    """Raised by a command that has closed everything, and is to begin again."""

    def __init__(self, plan: Plan | None = None) -> None:
        self.plan = plan


def is_release() -> bool:
    return os.environ.get(RELEASE) == str(releases.CODE)


def become(plan: Plan | None) -> NoReturn:
    """With this process's arguments. With no plan, the installed program decides afresh."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    installed = [*_python(), "-c", _ENTRY, *sys.argv[1:]]
    if plan is None:
        os.execve(sys.executable, installed, environment(None))
    back = {"PYTHONPATH": environment(None).get("PYTHONPATH", ""), RELEASE: "", TRIAL: ""}
    own = environment(plan.get("code"))
    if "lock" in plan:
        os.set_inheritable(plan["lock"], True)
        own[TRIAL] = str(plan["lock"])
    else:
        back[BROKEN] = plan["code"]
    whole = plan | Plan(back=installed, back_environment=back)
    os.execve(sys.executable, guarded(whole, sys.argv[1:]), own)


def guarded(plan: Plan, arguments: Sequence[str | Path]) -> list[str]:
    return [*_python(), guard.__file__, json.dumps(plan), *map(str, arguments)]


def environment(code: str | None) -> dict[str, str]:
    """For running from that folder, or with None as installed."""
    names = dict(os.environ)
    ours = names.pop(RELEASE, None)
    path = [it for it in names.pop("PYTHONPATH", "").split(os.pathsep) if it and it != ours]
    if code:
        names[RELEASE] = code
        path = path if os.pathsep in code else [code, *path]
    return names | ({"PYTHONPATH": os.pathsep.join(path)} if path else {})


def _python() -> list[str]:
    flags = {"-E": sys.flags.ignore_environment, "-s": sys.flags.no_user_site, "-P": True}
    return [sys.executable, *(flag for flag, is_set in flags.items() if is_set)]
