"""The machine under a node: its clock, disk, ports and fonts."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from kit.node import clock, files, listeners, settings, timekeeping
from kit.node.exchange import activity
from kit.node.home import Node
from kit.node.reporting import node_health
from kit.node.settings import Settings
from kit.outputs.vitals import LOW_DISK_MEGABYTES
from kit.words import Phrase, Refusal, phrase

# fontconfig's name for each language whose letters a bare system lacks.
_SCRIPTS = {"ja": "ja", "zh-Hans": "zh-cn", "zh-Hant": "zh-tw", "ko": "ko", "vi": "vi"}
# It builds its cache the first time, which is slow on a card.
_FONT_SECONDS = 120


def look_at_clock(node: Node) -> Phrase | None:
    now = node.now()
    shown = clock.minute(now.wall)
    if clock.if_possible(now.reading.unix_ms) is None:
        raise Refusal("doctor.clock_unset", shown=shown)
    if node.is_hq and (doubt := timekeeping.doubt_at_hq(node)):
        raise Refusal.of(doubt)
    if now.proven > now.wall + clock.AGREEMENT:
        raise Refusal("doctor.clock_slow", shown=shown, least=clock.minute(now.proven))
    return None if now.trusted else phrase("doctor.clock_unconfirmed", shown=shown)


def look_at_disk(home: Path) -> None:
    if (free := shutil.disk_usage(home).free // 2**20) < LOW_DISK_MEGABYTES:
        raise Refusal("doctor.disk_low", free=free, least=LOW_DISK_MEGABYTES, home=home)
    # A worn card turns read-only, and shows it only when something is written.
    with files.naming(home), tempfile.TemporaryFile(dir=home, buffering=0) as file:
        file.write(b"\0")
        os.fsync(file.fileno())


def look_at_service(node: Node) -> Phrase | None:
    return None if is_running(node) else phrase("doctor.not_running")


def look_at_ports(node: Node, wanted: Settings) -> Phrase | None:
    if is_running(node):  # it has them, or it would have stopped
        return None
    _try_port(wanted.web.address, "--web")
    try:
        _try_port(wanted.ferry.listen, "--listen")
    except Refusal:
        if wanted.ferry.listen != settings.Ferry().listen:
            raise
        return phrase("doctor.usual_port_taken", address=wanted.ferry.listen)
    return None


def look_at_fonts() -> Phrase | None:
    """Merely missing, since the pages may be shown on another machine."""
    program = shutil.which("fc-list")
    lacking = [it for it, code in _SCRIPTS.items() if not (program and _has_font(program, code))]
    if not lacking:
        return None
    named = node_health.joined([phrase(f"language.{it}") for it in lacking], "health.and")
    return phrase("doctor.no_fonts", languages=named)


def is_running(node: Node) -> bool:
    return activity.read(node.home) is not None


def _try_port(address: str, option: str) -> None:
    """Bound, and never listened on, so that it cannot take a call or stop a node from starting."""
    host, port = settings.parse_address(address)
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as trial:
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind((host, port))
    except OSError as error:
        raise listeners.explain(error, address, option) from error


def _has_font(program: str, code: str) -> bool:
    asked = [program, "--quiet", f":lang={code}"]
    return subprocess.run(asked, capture_output=True, timeout=_FONT_SECONDS).returncode == 0
