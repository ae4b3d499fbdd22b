"""Coverage-guided fuzzing: `python -m tests.fuzz [--seconds N] [TARGET...]`.

Each target runs in a process of its own, one after another. Its folder keeps the inputs that
reached new code, for the next run to go on from, and one input for each distinct finding.
"""

import argparse
import ctypes
import fnmatch
import importlib
import io
import multiprocessing
import os
import pkgutil
import random
import re
import resource
import shutil
import sys
import tempfile
import traceback
import zlib
from contextlib import redirect_stderr
from pathlib import Path

import atheris

# A Raspberry Pi's. Most of it is the libraries' address space, and is never touched.
MEMORY_BYTES = 2 * 2**30
# For a loop inside a library's C, which the target's own watchdog cannot stop.
STUCK_SECONDS = 120


class _Counts(ctypes.Structure):
    _fields_ = [(it, ctypes.c_int64) for it in ("runs", "accepted")]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", default=["*"], help="names, or patterns of names")
    parser.add_argument("--seconds", type=int, default=20, help="for each target")
    parser.add_argument("--out", type=Path, default=Path(tempfile.gettempdir(), "tasuki-fuzz"))
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run this one input instead")
    given = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or numpy reserves memory for every core
    if not given.replay:
        _instrument()
    from tests.fuzz.table import TARGETS

    if unknown := [it for it in given.targets if not fnmatch.filter(TARGETS, it)]:
        parser.error(f"no target is {unknown[0]}. There are: {' '.join(TARGETS)}")
    names = dict.fromkeys(name for it in given.targets for name in fnmatch.filter(TARGETS, it))
    if given.replay:
        for name in names:
            print(
                name, "accepts" if TARGETS[name].accepts(given.replay.read_bytes()) else "refuses"
            )
        return 0
    print(f"{'target':24}{'CPU s':>7}{'runs':>9}{'accepted':>9}{'edges':>7}{'findings':>9}")
    is_clean = [fuzz(name, TARGETS[name], given.seconds, given.out / name) for name in names]
    return 0 if all(is_clean) else 1


def fuzz(name, target, seconds, folder):
    """False if it found anything."""
    shutil.rmtree(findings := folder / "findings", ignore_errors=True)
    for each in (findings, folder / "inputs"):
        each.mkdir(parents=True, exist_ok=True)
    (folder / "log").write_bytes(b"")
    counts = multiprocessing.RawValue(_Counts)
    began = resource.getrusage(resource.RUSAGE_CHILDREN)
    arguments = (target, target.seeds(), seconds, folder, counts)
    child = multiprocessing.get_context("fork").Process(target=_search, args=arguments)
    child.start()
    child.join()
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(began[:2])
    edges = re.findall(r" cov: (\d+)", (folder / "log").read_text(errors="replace")) or ["0"]
    found = sorted(it for it in findings.iterdir() if it.suffix != ".txt")
    print(f"{name:24}{cpu:7.0f}{counts.runs:9}{counts.accepted:9}{edges[-1]:>7}{len(found):9}")
    for each in [*found, *([folder / "log"] if child.exitcode else [])]:
        print(f"  see {each}")
    sys.stdout.flush()
    return not (found or child.exitcode)


def _instrument():
    """All at once, since much is imported only where it is used."""
    with atheris.instrument_imports(include=["dtn", "kit"]), redirect_stderr(io.StringIO()):
        for package in map(importlib.import_module, ("dtn", "kit")):
            for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
                if not module.name.startswith("kit.tui"):
                    importlib.import_module(module.name)


def _search(target, seeds, seconds, folder, counts):
    """libFuzzer ends the process itself, so this never returns."""
    from tests.fuzz.mutations import Mutator
    from tests.fuzz.target import MAX_INPUT_BYTES, Hang

    with (folder / "log").open("w") as log:
        os.dup2(log.fileno(), 2)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    mutator = Mutator(seeds)
    for number, seed in enumerate(seeds):
        (folder / "inputs" / f"seed-{number}").write_bytes(seed)

    def mutate(data, most, seed):
        chance = random.Random(seed)
        if chance.random() < 0.5:
            return atheris.Mutate(data, most)
        return mutator.in_values(data, chance)[:most]

    def attempt(data):
        counts.runs += 1
        try:
            counts.accepted += target.accepts(data)
        except (Exception, Hang) as error:
            _save(folder / "findings", data, error)

    flags = {
        "max_total_time": seconds,
        "max_len": MAX_INPUT_BYTES,
        "timeout": STUCK_SECONDS,
        "artifact_prefix": f"{folder}/findings/",
    }
    words = ["fuzz", str(folder / "inputs"), *(f"-{key}={it}" for key, it in flags.items())]
    atheris.Setup(words, attempt, custom_mutator=mutate)
    atheris.Fuzz()


def _save(findings, data, error):
    """The shortest for each place that fails. The search goes on, since one may hide others."""
    places = [(it.filename, it.lineno) for it in traceback.extract_tb(error.__traceback__)[-5:]]
    file = findings / f"{type(error).__name__}-{zlib.crc32(str(places).encode()):08x}"
    if not file.exists() or len(data) < file.stat().st_size:
        file.write_bytes(data)
        file.with_suffix(".txt").write_text("".join(traceback.format_exception(error)), "utf-8")


if __name__ == "__main__":
    sys.exit(main())
