"""Running a program on loopback, and checking what it stored."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

HOST = "127.0.0.1"
# In seconds. The slowest rival needs minutes for 10,000 items on a busy machine.
TRANSFER_DEADLINE = 900
STEP_DEADLINE = 30


@dataclass(frozen=True, order=True)
class Result:
    seconds: float
    second_contact_bytes: int


def workspace(scratch, program, package):
    """A new folder for one run of a program, which must be installed."""
    if not shutil.which(program):
        raise SystemExit(f"missing: {program} (Debian package {package})")
    scratch.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=f"{package}-", dir=scratch)).resolve()


def write_items(items, folder):
    folder.mkdir()
    for number, item in enumerate(items):
        (folder / str(number)).write_bytes(item)


def verify(items, folder):
    for number, item in enumerate(items):
        path = folder / str(number)
        if not path.is_file() or path.read_bytes() != item:
            raise RuntimeError(f"{path} is missing, or is not what was sent")


def last_stored(paths):
    """When the last file took its final name: known without polling fast beside the rival."""
    return max(path.stat().st_ctime for path in paths)


def wait_for(what, condition, seconds=STEP_DEADLINE):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.2)


def free_ports(count):
    # Held together, so that no two are the same.
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in held]


@contextmanager
def started(command, output, errors):
    # Proxies, addresses and tuning in the caller's environment must not reach a rival.
    env = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=errors,
        env=env,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            # The whole group, because rsync and Syncthing fork.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def run(*command):
    with started(command, subprocess.PIPE, subprocess.PIPE) as process:
        output, errors = process.communicate(timeout=TRANSFER_DEADLINE)
    if process.returncode:
        raise RuntimeError(f"{command[0]} failed: {errors.decode(errors='replace')}")
    return output.decode()


@contextmanager
def daemon(*command, port, log):
    def listening():
        if process.poll() is not None:
            raise RuntimeError(f"{command[0]} stopped: {log.read_text()}")
        with socket.socket() as probe:
            probe.settimeout(STEP_DEADLINE)
            return probe.connect_ex((HOST, port)) == 0

    with log.open("wb") as output, started(command, output, output) as process:
        wait_for(f"{command[0]} to listen", listening)
        yield
