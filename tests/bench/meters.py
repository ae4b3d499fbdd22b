"""Time and memory, of a function or of a process."""

import multiprocessing
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def seconds_of(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def best_of(rounds, *works):
    """They take turns, so that a busy spell on the machine slows each alike."""
    times = [[seconds_of(work) for work in works] for _ in range(rounds)]
    return [min(it) for it in zip(*times, strict=True)]


def megabytes(field, pid="self"):
    """`VmRSS` is what it holds now, and `VmHWM` its peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024 / 1e6


def family(pid):
    children = (it.read_text() for it in Path(f"/proc/{pid}/task").glob("*/children"))
    return [pid, *(it for text in children for child in text.split() for it in family(int(child)))]


def cost(pid):
    """Seconds of processor and megabytes resident, with its children."""
    fields = [Path(f"/proc/{it}/stat").read_text().rpartition(")")[2].split() for it in family(pid)]
    ticks = sum(int(n) for it in fields for n in it[11:15])
    pages = sum(int(it[21]) for it in fields)
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def idle_cost(pid, seconds):
    """Its share of a core, and its megabytes at the end."""
    before, _ = cost(pid)
    time.sleep(seconds)
    after, resident = cost(pid)
    return (after - before) / seconds, resident


def new_process():
    """For work whose peak of memory must be its own."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def apart(work, *arguments):
    with new_process() as process:
        return process.submit(work, *arguments).result()
