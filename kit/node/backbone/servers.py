"""A backbone's servers as children of this process, which they never outlive."""

import os
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from kit.node import files
from kit.node.backbone import configuration
from kit.node.backbone.configuration import Server
from kit.node.backbone.folders import Backbone
from kit.words import Refusal

LOG = "nats.log"
_PROGRAMS = {"setpriv": "util-linux", "nats-server": "nats-server"}
_READY, _RELOADED, _NOT_RELOADED = "Server is ready", "Reloaded server", "Failed to reload"
_PATIENCE_SECONDS = 60
_STOP_SECONDS = 5
_SETTLE_SECONDS = 0.2
_POLL_SECONDS = 0.01
_MOST_LOG_BYTES = 2**24


class Servers:
    def __init__(self, backbone: Backbone) -> None:
        if not backbone.is_local:
            raise Refusal("backbone.not_local").about(backbone.folder)
        setpriv, nats_server = find_programs()
        self._command = [setpriv, "--pdeathsig", "KILL", nats_server, "-c", configuration.FILE]
        self._folder = backbone.folder
        self._running: dict[Server, subprocess.Popen[bytes]] = {}
        # The kernel kills a child when the thread that started it ends, so one thread starts all.
        self._parent = ThreadPoolExecutor(1)

    def start(self, *servers: Server) -> None:
        marks = {it: self._log_size(it) for it in servers}
        for server in servers:
            self._running[server] = self._parent.submit(self._spawn, server).result()
        for server, mark in marks.items():
            self._await_line(server, _READY, mark)

    def reload(self) -> None:
        """Returns once each running server goes by its users file as it now is.

        One at a time: while 2.9.10 reloads, it drops the subscriptions that the others tell it of,
        and each of them makes a new one just after its own reload.
        """
        for number, server in enumerate(filter(self.is_running, self._running)):
            time.sleep(_SETTLE_SECONDS if number else 0)
            mark = self._log_size(server)
            self.signal(server, signal.SIGHUP)
            self._await_line(server, _RELOADED, mark)

    def is_running(self, server: Server) -> bool:
        return server in self._running and self._running[server].poll() is None

    def signal(self, server: Server, number: int) -> None:
        self._running[server].send_signal(number)

    def kill(self, server: Server) -> None:
        if process := self._running.pop(server, None):
            process.kill()
            process.wait()

    def trim_logs(self) -> None:
        for server in self._running:
            if self._log_size(server) > _MOST_LOG_BYTES:
                with suppress(OSError):
                    os.truncate(self._folder / server.name / LOG, 0)

    def close(self) -> None:
        for server in self._running:
            self.signal(server, signal.SIGINT)
        for server, process in list(self._running.items()):
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_SECONDS)
            self.kill(server)
        self._parent.shutdown()

    def _spawn(self, server: Server) -> subprocess.Popen[bytes]:
        folder = self._folder / server.name
        with files.naming(folder), (folder / LOG).open("ab") as log:
            return subprocess.Popen(
                self._command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl+C is for us
            )

    def _log_size(self, server: Server) -> int:
        with suppress(OSError):
            return (self._folder / server.name / LOG).stat().st_size
        return 0

    def _await_line(self, server: Server, wanted: str, mark: int) -> None:
        path, deadline = self._folder / server.name / LOG, time.monotonic() + _PATIENCE_SECONDS
        while True:
            is_running = self.is_running(server)
            with files.naming(path), path.open("rb") as log:
                log.seek(mark)
                said = log.read().decode(errors="replace")
            if is_running and wanted in said:
                return
            if not is_running or _NOT_RELOADED in said or time.monotonic() > deadline:
                if "address already in use" in said:
                    raise Refusal("backbone.port_taken", port=server.port, other=server.route_port)
                last = said.strip().rpartition("\n")[2]
                raise Refusal("backbone.server_failed", server=server.name, detail=last, log=path)
            time.sleep(_POLL_SECONDS)


def find_programs() -> list[str]:
    # Debian puts nats-server where only root's PATH looks.
    search, found = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin", []
    for name, package in _PROGRAMS.items():
        if (path := shutil.which(name, path=search)) is None:
            raise Refusal("backbone.no_program", program=name, package=package)
        found.append(path)
    return found
