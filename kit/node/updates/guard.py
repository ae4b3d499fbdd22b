"""Runs a release, and stands between it and the node: `guard.py PLAN ARGUMENT...`.

It belongs to the release that already works, runs by its path, and imports nothing of Tasuki's but
the entry point, so nothing that is wrong with the new release can stop it from going back.
"""

import errno
import json
import os
import pkgutil
import re
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TypedDict
from urllib.parse import unquote, urlsplit


class Plan(TypedDict, total=False):
    code: str  # the folder to run from
    back: list[str]  # the command that takes over if it fails
    back_environment: dict[str, str]  # what to set for that
    # On trial: it has so long to remove that file, and what went wrong goes in the other.
    seconds: float
    trial: str
    failure: str
    lock: int
    cage: str  # in a rehearsal, the only folder that it may write in


_ENTRY_POINT = "kit.cli.main:main"
_STARTS_A_PROGRAM = ("subprocess.Popen", "os.exec", "os.posix_spawn", "os.system", "os.fork")
_SENDS = ("socket.connect", "socket.sendto", "socket.sendmsg")
_CHANGES = ("os.remove", "os.rename", "os.rmdir", "os.truncate", "sqlite3.connect")
_LOOPBACK = "127.0.0.1"
_HARMLESS_DEVICES = ("/dev/null", "/dev/urandom")
_WATCHDOG_SECONDS = 5
_going_back = threading.Lock()


def run(plan: Plan) -> int:
    if "code" in plan:
        sys.path.insert(0, plan["code"])
    if "cage" in plan:
        _enter_cage([plan["cage"], plan["code"]])
    if "trial" in plan:
        threading.Thread(target=_keep_time, args=[plan], daemon=True).start()
    try:
        main: Callable[[], int] = pkgutil.resolve_name(_ENTRY_POINT)
    except (Exception, SystemExit) as error:
        _go_back(plan, _describe(error))
    try:
        code = main()
    except (Exception, SystemExit) as error:
        _judge(plan, _describe(error))
        raise
    _judge(plan, f"exit {code}")
    return code


def _keep_time(plan: Plan) -> None:
    """Meanwhile it answers systemd's watchdog, whose kill would pass for a power cut."""
    address = re.sub("^@", "\0", os.environ.get("NOTIFY_SOCKET", ""))
    deadline = time.monotonic() + plan["seconds"]
    while _is_own_trial(plan) and (left := deadline - time.monotonic()) > 0:
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            if address:
                line.sendto(b"WATCHDOG=1", socket.MSG_DONTWAIT, address)
        time.sleep(min(left, _WATCHDOG_SECONDS))
    _judge(plan, f"> {plan['seconds']:g} s")


def _judge(plan: Plan, failure: str) -> None:
    """A trial that went well, or that someone stopped, has removed its file."""
    if "trial" in plan and _is_own_trial(plan):
        _go_back(plan, failure)


def _is_own_trial(plan: Plan) -> bool:
    """The lock is kept until the verdict. After that, a file is some later update's."""
    try:
        holds = os.path.samestat(os.fstat(plan["lock"]), Path(plan["trial"]).parent.stat())
        return holds and os.get_inheritable(plan["lock"]) and Path(plan["trial"]).exists()
    except OSError:
        return False


def _go_back(plan: Plan, failure: str) -> NoReturn:
    _going_back.acquire()
    if "back" not in plan:
        print(failure, file=sys.stderr, flush=True)
        os._exit(1)
    if "trial" in plan:
        # The release may have said more itself. With a full disk, an empty file says enough.
        with suppress(OSError), Path(plan["failure"]).open("x", encoding="utf-8") as file:
            file.write(failure)
        os.set_inheritable(plan["lock"], False)
    os.execve(plan["back"][0], plan["back"], os.environ | plan["back_environment"])


def _describe(error: BaseException) -> str:
    last = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r}, {Path(last.filename).name}:{last.lineno}"


def _enter_cage(folders: list[str]) -> None:
    """It is for a signed release's mistakes. Nothing within one process could hold an attacker."""

    def is_outside(path: object) -> bool:
        if not isinstance(path, str | bytes | os.PathLike) or path == ":memory:":
            return False
        name = os.fsdecode(path)
        name = unquote(urlsplit(name).path) if name.startswith("file:") else name
        is_inside = any(map(Path(name).resolve().is_relative_to, folders))
        return not (is_inside or name in _HARMLESS_DEVICES)

    def audit(event: str, values: tuple[object, ...]) -> None:
        match event, values:
            case "open", (path, _, int(flags)):
                may_act = flags & (os.O_WRONLY | os.O_RDWR) or str(path).startswith("/dev/")
                is_barred = bool(may_act) and is_outside(path)
            case "socket.bind", (_, address):
                is_barred = isinstance(address, tuple) and address[0] != _LOOPBACK
            case "socket.sendmsg", (_, None):  # an answer to a caller
                is_barred = False
            case _ if event in _CHANGES:
                is_barred = any(map(is_outside, values[:2]))
            case _:
                is_barred = event in _SENDS or event in _STARTS_A_PROGRAM
        if is_barred:
            raise PermissionError(errno.EACCES, event)

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    os.nice(10)  # the real node's warnings come first
    sys.addaudithook(audit)


if __name__ == "__main__":
    given, sys.argv = sys.argv[1], ["tasuki", *sys.argv[2:]]
    sys.exit(run(json.loads(given)))
