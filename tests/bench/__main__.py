"""Runs each benchmark in a process of its own, and ends with every target, met or missed.

It ends with 1 if a benchmark failed. A missed target is a result, and no failure.
"""

import argparse
import os
import platform
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.bench import stage, targets
from tests.needs import ROOT

# Each is a module here, and a function in it.
BENCHMARKS = """
    reading.telegrams
    ferry.many ferry.urgent ferry.joining
    desk.scans desk.keystrokes
    merging.town merging.prefecture merging.singly
    pages.shelter board.looks
    broadcast.multiplex broadcast.beside_flute_alc broadcast.screen broadcast.loss
    hokkaido.on_all_five hokkaido.on_one hokkaido.bad_reception
    sound.shelter
    duplicates.febrl3 duplicates.japanese
    growth.tenfold
""".split()  # noqa: SIM905
# These only end one that hangs.
MOST_SECONDS, PARTING_SECONDS = 3600, 30


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"a module, or one of: {' '.join(BENCHMARKS)}")
    parser.add_argument("--tiny", action="store_true", help="only to see that they still run")
    given = parser.parse_args()
    if unknown := [it for it in given.names if not named(it)]:
        parser.error(f"no benchmark is {unknown[0]}. There are: {' '.join(BENCHMARKS)}")
    chosen = dict.fromkeys(it for name in given.names for it in named(name)) or BENCHMARKS
    system, python = platform.freedesktop_os_release()["PRETTY_NAME"], platform.python_version()
    print(f"{os.cpu_count()} cores, {platform.machine()}, {system}, Python {python}")
    rows = [(name, *verdict) for name in chosen for verdict in run(name, given.tiny)]
    print("\n## Targets", "(at a tiny size, so these verdicts mean nothing)" * given.tiny)
    print("\n| | benchmark | target | measured |\n|---|---|---|---|")
    for name, verdict, target, measured in rows:
        print(f"| {verdict} | {name} | {target} | {measured} |")
    met, missed, failed = map([it[1] for it in rows].count, ("met", "MISSED", "FAILED"))
    print(f"\nTargets met: {met}. Missed: {missed}. Benchmarks that failed: {failed}.")
    return 1 if failed else 0


def named(name):
    return [it for it in BENCHMARKS if name in (it, it.partition(".")[0])]


def run(name, is_tiny):
    """Its verdicts, and a last one if it did not finish."""
    print(f"\n## {name}", flush=True)
    module, function = name.split(".")
    program = f"from tests.bench import {module}; {module}.{function}()"
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        (notes := Path(scratch, "verdicts")).touch()
        told = {targets.NOTES: str(notes), stage.TINY: "1" * is_tiny, "TMPDIR": scratch}
        process = subprocess.Popen(
            [sys.executable, "-uc", program], cwd=ROOT, env=os.environ | told, process_group=0
        )
        try:
            failure = process.wait(MOST_SECONDS) and f"it ended with {process.returncode}"
        except subprocess.TimeoutExpired:
            failure = f"it was stopped after {MOST_SECONDS} s"
        finally:
            end(process)
        if not failure:
            return targets.noted(notes)
        print(f"FAILED: {failure}", flush=True)
        return [*targets.noted(notes), ("FAILED", "any that it had not reached", failure)]


def end(process):
    """With all that it started, which would spoil the next one's times."""
    process.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        process.wait(PARTING_SECONDS)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


if __name__ == "__main__":
    sys.exit(main())
