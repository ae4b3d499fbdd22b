"""Runs `tasuki` commands in forks of one process, which has done the importing already.

Each is still a process of its own, with its own streams, signals and connection to the home. It
saves the second that hundreds of tests would each spend on starting Python.
"""

import atexit
import functools
import gc
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

# No test may listen through this machine's own Bluetooth.
ENVIRONMENT = os.environ | {
    "LC_ALL": "C.UTF-8",
    "DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent",
}
_MAX_REQUEST_BYTES = 2**20


class Fork:
    """As much of `subprocess.Popen` as tests use. `streams` are stdin, stdout and stderr.

    A brief one ends without Python's dismantling of its modules, which costs as much as its work.
    """

    def __init__(self, arguments, streams, env, cwd, is_brief):
        self.args, self.returncode = [*map(os.fsdecode, arguments)], None
        names = {name: os.fsdecode(value) for name, value in env.items()}
        request = json.dumps([self.args, names, str(Path(cwd or "").absolute()), is_brief])
        self._news, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            socket.send_fds(_forker(), [request.encode()], [theirs.fileno(), *streams])
        self.pid = int(self._news.recv(16))

    def wait(self, timeout=None):
        if self.returncode is None:
            self._news.settimeout(timeout)
            try:
                self.returncode = int(self._news.recv(16))
            except (BlockingIOError, TimeoutError):
                raise subprocess.TimeoutExpired(self.args, timeout) from None
            self._news.close()
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@functools.cache
def _forker():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        process = subprocess.Popen([sys.executable, "-P", __file__], stdin=theirs, env=ENVIRONMENT)
    atexit.register(lambda: (ours.close(), process.wait()))
    return ours


def _warm_up():
    """The command, and what most of those that a test runs come to need."""
    import kit.cli.main
    import kit.node.air.services
    import kit.node.exchange.carrying
    import kit.node.gateway.services
    import kit.node.routing.services
    import kit.node.sound.services
    import kit.trust.xml_signatures
    import kit.web.server
    from kit import words
    from kit.alerts import phrasebook
    from kit.node import settings

    # Each of these keeps what it has read.
    settings.parse(b"")
    phrasebook.built_in()
    for file in Path(words.__file__).parent.glob("*.toml"):
        words.exists(file.name)
    gc.freeze()  # or each fork copies every page that the collector looks at
    return kit.cli.main.main


def _await_request():
    """Returns only in a fork, whose parent tells the asker its ID, and later how it ended."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=os.dup(0)) as requests:
        while True:
            request, descriptors, *_ = socket.recv_fds(requests, _MAX_REQUEST_BYTES, 4)
            if not request:
                os._exit(0)
            if not os.fork():
                break
            _close(*descriptors)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    news, *streams = descriptors
    if not (pid := os.fork()):
        _close(news)
        return streams, *json.loads(request)
    _close(*streams)
    with suppress(BrokenPipeError):
        os.write(news, b"%d" % pid)
        os.write(news, b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    os._exit(0)


def _close(*descriptors):
    for descriptor in descriptors:
        os.close(descriptor)


def _become(main, streams, arguments, env, cwd, is_brief):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    _close(*streams)
    # Made anew, since Python's own know what they were opened on.
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
    os.environ.update(env)
    os.chdir(cwd)
    sys.argv = ["tasuki", *arguments]
    code = main()
    if is_brief and threading.active_count() == 1:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


if __name__ == "__main__":
    _become(_warm_up(), *_await_request())
