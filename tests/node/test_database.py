"""What SQLite really does with a full disk, a slow reader and its own temporary files."""

import os
import sqlite3
import threading
from contextlib import closing, suppress

import pytest

from kit import node as api
from kit.devices import mounts
from kit.node import database, failures
from kit.node.doctor import records
from kit.node.home import DATABASE
from kit.node.rolls import finding, incidents, scrubbing
from kit.words import Refusal

NAME = "見本 太郎"
MEGABYTE = 2**20


def pragma(node, name):
    return node.db.execute(f"PRAGMA {name}").fetchall()[0][0]


def log_of(node):
    return node.home / f"{DATABASE}-wal"


def nameless_files():
    with os.scandir("/proc/self/fd") as descriptors:
        return {name for it in descriptors if (name := os.path.realpath(it)).endswith("(deleted)")}


def watch_temporary_files(node):
    """A set that grows. With so small a cache, SQLite uses a file wherever it may."""
    seen, before = set(), nameless_files()
    node.db.execute("PRAGMA cache_size = 10")
    node.db.conn.set_progress_handler(lambda: seen.update(nameless_files() - before), 50)
    return seen


def fill(node, megabytes):
    with node.transaction():
        for row in range(megabytes * 8):
            node.remember(f"filler {row}", NAME * 10_000)


def test_erasing_copies_nobody_to_a_temporary_file_outside_the_home(hq):
    api.check_in(hq, NAME)
    fill(hq, 3)
    seen = watch_temporary_files(hq)
    incidents.close(hq, force=True)
    assert (seen, hq.recall("scrub", str)) == (set(), None)


def test_a_database_too_large_for_memory_is_rewritten_through_a_file(hq, monkeypatch):
    monkeypatch.setattr(scrubbing, "_REWRITE_IN_MEMORY_BYTES", MEGABYTE)
    fill(hq, 3)
    seen, before = watch_temporary_files(hq), pragma(hq, "temp_store")
    scrubbing.ask(hq, "all")
    scrubbing.scrub(hq)
    assert seen and pragma(hq, "temp_store") == before


def test_the_erased_leave_the_disk_even_if_the_database_cannot_be_rewritten(hq):
    api.check_in(hq, NAME)
    # VACUUM attaches its copy, so this fails it as a lack of room would.
    hq.db.conn.set_authorizer(lambda action, *_: int(action == sqlite3.SQLITE_ATTACH))
    with pytest.raises(sqlite3.Error):
        incidents.close(hq, force=True)
    assert NAME.encode() not in log_of(hq).read_bytes() + (hq.home / DATABASE).read_bytes()
    assert hq.recall("scrub", str) == "all"


def test_a_slow_reader_does_not_make_scrubbing_hold_up_every_writer(hq, monkeypatch):
    monkeypatch.setattr(scrubbing, "_READERS_SECONDS", 0.01)
    with closing(sqlite3.connect(hq.home / DATABASE, check_same_thread=False)) as backup:
        backup.executescript("BEGIN; SELECT * FROM state")
        scrubbing.ask(hq, "log")
        outlasting = threading.Timer(20, backup.rollback)
        outlasting.start()
        scrubbing.scrub(hq)
        outlasting.cancel()
        assert backup.in_transaction and hq.recall("scrub", str) == "log"
    scrubbing.scrub(hq)
    assert hq.recall("scrub", str) is None


def test_impatience_gives_way_to_the_patience_that_was_there_before(hq):
    with database.impatient(hq.db, 2):
        with database.impatient(hq.db, 1):
            assert pragma(hq, "busy_timeout") == 1000
        assert pragma(hq, "busy_timeout") == 2000


def test_the_log_gives_back_the_room_that_one_large_write_took(hq):
    fill(hq, 24)
    assert log_of(hq).stat().st_size > 24 * MEGABYTE
    api.check_in(hq, NAME)
    assert log_of(hq).stat().st_size <= 16 * MEGABYTE


@pytest.mark.parametrize("goes_on", [False, True])
def test_a_transaction_that_a_full_disk_undid_fails_whole_even_if_a_part_is_forgiven(hq, goes_on):
    hq.db.execute(f"PRAGMA max_page_count = {pragma(hq, 'page_count')}")
    with pytest.raises(sqlite3.OperationalError) as caught, hq.transaction():
        hq.remember("warning", 1)
        with suppress(sqlite3.OperationalError), hq.transaction():
            hq.db.execute("INSERT INTO contents VALUES (NULL, ?)", [bytes(MEGABYTE)])
        if goes_on:
            hq.remember("receipt", 1)
    assert (hq.recall("warning", int), hq.recall("receipt", int)) == (None, None)
    assert database.is_disk_trouble(caught.value)
    assert "free space" in failures.explain(caught.value, hq.home).phrase.say("en")
    with hq.transaction():
        hq.remember("warning", 2)
    assert hq.recall("warning", int) == 2


def test_a_search_typed_in_another_encoding_is_refused_since_sqlite_cannot_be_given_it(hq):
    with pytest.raises(Refusal, match="UTF-8"):
        finding.matching(hq, os.fsdecode(NAME.encode("cp932")))


def test_doctor_warns_of_a_home_in_a_network_folder(hq, shelter, tmp_path, monkeypatch):
    monkeypatch.setattr(mounts, "_TABLE", tmp_path / "mountinfo")
    mounts._TABLE.write_text(
        f"1 0 0:50 / {hq.home.parent} rw - cifs //server/share rw\n"
        f"2 1 8:1 / {shelter.home} rw - ext4 /dev/sda1 rw\n"
    )
    assert "network folder" in records.look_at_database(hq).say("en")
    assert records.look_at_database(shelter) is None
