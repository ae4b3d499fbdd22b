"""What runs on a machine: the `tasuki` command, and a desk that takes its work from a pipe.

Each is a process of its own, and only the clock that it reads is not the system's.
"""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import kit.node.air.services  # each program is forked from a process that has imported these
import kit.trust.xml_signatures
import kit.web.server  # noqa: F401
from dtn.uptime import Uptime
from kit import node as api
from kit.cli.main import main
from kit.node import clock, failures
from kit.node.rolls import finding, roll, scanning
from kit.roll.events import Details
from kit.roll.passes import Holder
from tests.soak.breakages import BREAKAGES


@dataclass(frozen=True)
class Surroundings:
    home: Path
    boot: str
    booted_ms: int  # by the town's time
    skipped_ms: object  # these two are shared, and change while it runs
    error_ms: object
    breakage: str | None

    def read_clock(self):
        now_ms = time.time_ns() // 10**6 + self.skipped_ms.value
        return clock.Reading(
            now_ms + self.error_ms.value, Uptime(self.boot, now_ms - self.booted_ms)
        )

    def enter(self):
        for opening in (api.open_home, api.init_home, api.join_home):
            opening.__kwdefaults__["read_clock"] = self.read_clock
        if self.breakage:
            setattr(*BREAKAGES[self.breakage][:3])


def command(surroundings, arguments, out, errors):
    surroundings.enter()
    for descriptor, path in ((1, out), (2, errors)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.argv = ["tasuki", "--lang", "en", "--home", str(surroundings.home), *map(str, arguments)]
    sys.exit(main())


def desk(surroundings, pipe):
    """It calls what the terminal's desk calls, and answers only once that has returned."""
    surroundings.enter()
    node = None
    while True:
        deed, *arguments = pipe.recv()
        try:
            node = node or api.open_home(surroundings.home)
            pipe.send(("done", _DEEDS[deed](node, *arguments)))
        except Exception as error:
            refusal = failures.explain(error, surroundings.home)
            pipe.send(("refused", refusal.say("en")))


def _register(node, cards):
    people = roll.admit(node, [Holder(key, Details(**it)) for key, it in cards.items()]).people
    text = scanning.make(node, [finding.one(node, it.id) for it in people])
    return {"pass": text, "is_dated": people[0].since is not None}


def _scan(node, text):
    holders = scanning.read(node, text)
    people = scanning.admit(node, holders, [it.id for it in holders]).people
    return {"is_dated": people[0].since is not None}


def _leave(node, who):
    roll.leave(node, who, "")
    return {}


_DEEDS = {"register": _register, "scan": _scan, "leave": _leave}
