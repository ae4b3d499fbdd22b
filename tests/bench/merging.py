"""HQ opens, verifies and merges a town's rolls, against a bare insert of the same events and rows.

`python -m tests.bench.merging PEOPLE EACH` runs one size, with EACH people in a bundle.
"""

import multiprocessing
import resource
import shutil
import sqlite3
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from dtn.folder import Folder
from kit import node as api
from kit.node import clock, database, directory, outbox, sealed_rolls, writing
from kit.node.outbox import Service
from kit.roll import events, people
from tests import residents
from tests.town import Town

# As an import or a new HQ's resupply seals them, and then as a desk does, one at a time.
RUNS = ((35_040, 250), (470_000, 250), (35_040, 1))
SHELTERS = 48
TARGET_RATIO, TARGET_MEGABYTES = 2, 300
BARE_PEOPLE_PER_COMMIT = 5000  # about what one of HQ's own transactions takes


def prepare(folder, count, each):
    """A stick with every shelter's roll, and an HQ that has seen none of it."""
    town = Town(folder, make_clock=lambda *_: clock.system_clock)
    everyone = residents.residents(count, seed=1)
    shelters = [town.add("shelter", f"避難所{number}") for number in range(SHELTERS)]
    stick = town.carry(town.hq)
    for shelter in shelters:
        with shelter:
            share = list(islice(everyone, -(-count // SHELTERS)))
            with shelter.transaction():
                for start in range(0, len(share), each):
                    pen = writing.Pen(shelter)
                    for at, details in enumerate(share[start : start + each], start):
                        card = replace(details, consent=at % 5 > 0, protected=at % 200 == 7 or None)
                        pen.write(events.REGISTERED, person := people.new_id(), details=card)
                        pen.write(events.ARRIVED, person)
                    sealed_rolls.send(shelter, pen.written)
            for entry in outbox.stored(shelter, Service.ROLL):
                Folder(stick).write(shelter.store.get(entry.key))
    stick.rename(folder / "stick")
    town.close()
    shutil.copy(folder / "hq/tasuki.db", folder / "bare.db")


def merge(folder, count):
    """The whole of `ferry sync`, less the directory that HQ then makes, which is timed apart."""
    publish, directory.publish = directory.publish, lambda node, at_once: None
    with api.open_home(folder / "hq") as hq:
        start = time.perf_counter()
        assert api.sync_folder(hq, folder / "stick").refused == ()
        merged = time.perf_counter()
        publish(hq, at_once=True)
        published = time.perf_counter()
        assert api.read_status(hq).present == count
    return (
        merged - start,
        published - merged,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    )


def insert_bare(folder):
    """The same tables, indexes and durability. Reading the rows beforehand is not timed."""
    source, bare = (sqlite3.connect(folder / it) for it in ("hq/tasuki.db", "bare.db"))
    bare.execute("PRAGMA synchronous = FULL")
    bare.execute(f"PRAGMA cache_size = -{database.CACHE_KILOBYTES}")
    lines, rows = (
        source.execute(f"SELECT * FROM {it} ORDER BY rowid") for it in ("events", "people")
    )
    seconds = 0
    while some := rows.fetchmany(BARE_PEOPLE_PER_COMMIT):
        theirs = lines.fetchmany(2 * len(some))
        start = time.perf_counter()
        with bare:
            bare.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", theirs)
            bare.executemany(f"INSERT INTO people VALUES ({','.join('?' * len(some[0]))})", some)
        seconds += time.perf_counter() - start
    return seconds


def apart(work, *arguments):
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main(runs):
    for count, each in runs:
        with tempfile.TemporaryDirectory() as scratch:
            apart(prepare, folder := Path(scratch), count, each)
            ours, publishing, megabytes = apart(merge, folder, count)
            bare = apart(insert_bare, folder)
        is_met = ours <= bare * TARGET_RATIO and megabytes < TARGET_MEGABYTES
        print(
            f"{count:,} people, {each} a bundle: {ours:.2f} s against {bare:.2f} s bare"
            f" ({ours / bare:.2f} times), {megabytes:.0f} MB; {'met' if is_met else 'MISSED'}."
            f" The directory then takes {publishing:.1f} s"
        )


if __name__ == "__main__":
    main([tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else RUNS)
