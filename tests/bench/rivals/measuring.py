"""Running a program on loopback, checking what it stored and counting the bytes it sent."""

import os
import select
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Lock

HOST = "127.0.0.1"
# In seconds. The slowest rival needs minutes for 10,000 items on a busy machine.
TRANSFER_DEADLINE = 900
STEP_DEADLINE = 30


@dataclass(frozen=True)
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


@dataclass
class Relay:
    port: int
    bytes: int = 0


@contextmanager
def counting_relay(port):
    """Pass connections on to `port`, one at a time, counting the TCP payload both ways."""
    closing, counting = Event(), Lock()
    deadline = time.monotonic() + TRANSFER_DEADLINE

    def readable(sock):
        while time.monotonic() < deadline:
            if select.select([sock], [], [], 0.1)[0]:
                return True
            # Asked second, so that a contact's last bytes are still counted.
            if closing.is_set():
                return False
        raise TimeoutError(f"the relay was still in use after {TRANSFER_DEADLINE} s")

    def carry(source, sink):
        with suppress(ConnectionError):
            while readable(source) and (data := source.recv(1 << 16)):
                with counting:
                    relay.bytes += len(data)
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def serve():
        while readable(listener):
            with (
                listener.accept()[0] as near,
                socket.create_connection((HOST, port), STEP_DEADLINE) as far,
            ):
                near.settimeout(STEP_DEADLINE)
                back = threads.submit(carry, far, near)
                carry(near, far)
                back.result()

    with socket.create_server((HOST, 0)) as listener, ThreadPoolExecutor(2) as threads:
        relay = Relay(listener.getsockname()[1])
        serving = threads.submit(serve)
        try:
            yield relay
        finally:
            closing.set()
        serving.result()
