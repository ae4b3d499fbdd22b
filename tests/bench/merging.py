"""HQ opens, verifies and merges rolls, against a bare insert of the same events and rows."""

import shutil
import sqlite3
import tempfile
import time
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from dtn.folder import Folder
from kit import node as api
from kit.node import database
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.rolls import directory, sealed_rolls, writing
from tests import residents
from tests.bench import meters
from tests.bench.stage import sized, town_in, write_arrival
from tests.bench.targets import judge

TOWN, PREFECTURE, SHELTERS = sized((35_040, 470_000, 48), (60, 600, 3))
BATCH = 250  # as an import or a new HQ's resupply seals them. A desk seals each alone
TARGET_RATIO, TARGET_MEGABYTES = 2, 300
BARE_PEOPLE_PER_COMMIT = 5000  # about what one of HQ's own transactions takes


def prepare(folder, count, each):
    """A stick with every shelter's roll, and an HQ that has seen none of it."""
    everyone = residents.residents(count, seed=1)
    with town_in(folder) as senders:
        shelters = [senders.add("shelter", f"避難所{number}") for number in range(SHELTERS)]
        stick = senders.carry(senders.hq).rename(folder / "stick")
        for shelter in shelters:
            with shelter:
                seal(shelter, list(islice(everyone, -(-count // SHELTERS))), each)
                for entry in outbox.stored(shelter, Service.ROLL):
                    Folder(stick).write(shelter.store.get(entry.key))
    shutil.copy(folder / "hq/tasuki.db", folder / "bare.db")


def seal(shelter, share, each):
    with shelter.transaction():
        for start in range(0, len(share), each):
            pen = writing.Pen(shelter)
            for at, details in enumerate(share[start : start + each], start):
                card = replace(details, consent=at % 5 > 0, protected=at % 200 == 7 or None)
                write_arrival(pen, card)
            sealed_rolls.send(shelter, pen.written)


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
    return merged - start, published - merged, meters.megabytes("VmHWM")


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


def measure(count, each):
    with tempfile.TemporaryDirectory() as scratch:
        meters.apart(prepare, folder := Path(scratch), count, each)
        ours, publishing, megabytes = meters.apart(merge, folder, count)
        bare = meters.apart(insert_bare, folder)
    judge(
        f"{count:,} people from {SHELTERS} shelters, {each} to a bundle, merged in at most"
        f" {TARGET_RATIO} times a bare insert and under {TARGET_MEGABYTES} MB",
        f"{ours / bare:.2f} times: {ours:.2f} s against {bare:.2f} s; {megabytes:.0f} MB",
        ours <= bare * TARGET_RATIO and megabytes < TARGET_MEGABYTES,
    )
    print(f"{ours / count * 1000:.2f} ms a person. The directory then takes {publishing:.1f} s")


def town():
    measure(TOWN, BATCH)


def prefecture():
    measure(PREFECTURE, BATCH)


def singly():
    measure(TOWN, 1)
