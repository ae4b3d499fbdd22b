"""A week of disaster on real processes, held against a ledger of what was acknowledged."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests import networks
from tests.command import ENVIRONMENT
from tests.soak import airwaves, plan
from tests.soak.breakages import BREAKAGES
from tests.soak.town import Town
from tests.soak.week import Week

# Its disks, its ports and its processes all end with it.
_APART = "unshare --map-root-user --mount --net --pid --fork --kill-child --mount-proc"
_MOST_SHOWN = 20


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--short", action="store_true", help="three shelters, for half a day")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--break", dest="breakage", choices=BREAKAGES, help="put a fault in")
    parser.add_argument("--keep", type=Path, help="copy the homes and logs to this folder")
    parser.add_argument("--in", dest="folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.folder:
        networks.raise_loopback()
        with airwaves.transmitting(options.seed) as reached:
            return soak(options, reached)
    with tempfile.TemporaryDirectory() as folder:
        command = [*_APART.split(), *sys.orig_argv, "--in", folder]
        return subprocess.run(command, env=ENVIRONMENT).returncode


def soak(options, reached):
    size, began = plan.SHORT if options.short else plan.WEEK, time.monotonic()
    town = Town(options.folder, size, reached, options.breakage)
    week = Week(town, size, options.seed)

    def tell(hour):
        seconds = time.monotonic() - began
        print(f"hour {hour}: {len(week.ledger.cards):,} people, {seconds:.0f} s", flush=True)

    try:
        week.play(tell)
        roll, faults = week.judge()
    finally:
        for machine in town.machines:
            machine.cut_power()
        if options.keep:
            shutil.copytree(options.folder, options.keep, dirs_exist_ok=True)
    doubts = week.ledger.doubts(roll)
    figures = {
        "people": len(week.ledger.cards),
        "people whose last shelter no clock can tell": len(doubts),
        "hours between their arrivals, at the most": max(doubts, default=0),
        **{f"requests at a desk: {key}": it for key, it in sorted(week.crowd.answers.items())},
        "messages": week.staff.sent,
        "messages in force": len(week.ledger.in_force(town.calendar.hour)),
        "visits": len(week.visits),
        "cut links": sum(it.was_cut for it in week.visits),
        **{key.replace("_", " "): it for key, it in sorted(week.mishaps.counts.items())},
        "faults": len(faults),
    }
    print(*(f"{it:>7} {key}" for key, it in figures.items()), *faults[:_MOST_SHOWN], sep="\n")
    return bool(faults)


sys.exit(main())
