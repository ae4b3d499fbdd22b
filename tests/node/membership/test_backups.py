"""The file itself. What a restored HQ does is in test_lost_hq.py."""

import errno
import io
import os
import sqlite3
import stat
import tarfile
import threading
import zlib

import pytest
from cryptography.cobblestone import Cobblestone256Decryptor
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from dtn import durable
from kit import node as api
from kit.node import schema, settings
from kit.node.membership import backups, founding, succession
from kit.node.rolls import incidents
from kit.trust import backup_files
from tests.command import Home, Running, Terminal, found_hq
from tests.town import on_disk, roll

WORDS = "しおかぜ 黒潮 三原山 2027"
SECRET = {"TASUKI_PASSPHRASE": WORDS}


@pytest.fixture
def backup(town, hq):
    api.check_in(hq, "髙橋 花子")
    (hq.home / settings.FILE).write_text('# 本部の設定\n[wifi]\nname = "honbu"\n')
    backups.back_up(hq, file := town.path(".backup"), WORDS)
    return file


def refusal_of(town, data, passphrase=WORDS):
    (file := town.path(".backup")).write_bytes(data)
    before = sorted(town.folder.rglob("*"))
    with pytest.raises(api.Refusal) as refused:
        backups.restore(town.path() / "deeper", file, passphrase)
    assert sorted(town.folder.rglob("*")) == before
    assert str(file) in str(refused.value)
    return refused.value.cause.key


def test_a_backup_is_private_and_comes_back_whole(town, hq, backup):
    assert backup.stat().st_mode & 0o777 == 0o600
    assert sorted(it.name for it in hq.home.glob(".*")) == []
    with backups.restore(home := town.path(), backup, WORDS) as restored:
        assert (restored.id, roll(restored)) == (hq.id, roll(hq))
        assert backups.last_made(restored) == backups.last_made(hq) == hq.now().wall
        assert restored.db.execute("PRAGMA journal_mode").fetchall() == [("wal",)]
    assert (home / settings.FILE).read_bytes() == (hq.home / settings.FILE).read_bytes()
    assert sorted(it.name for it in home.iterdir()) == ["keys", "tasuki.db", "tasuki.toml"]
    assert not any(it.stat().st_mode & 0o077 for it in (home, *home.rglob("*")))


def test_the_format_page_is_enough_to_open_one_without_tasuki(backup):
    data = backup.read_bytes()
    assert data[:16] == b"tasuki-backup\n\0\1"
    assert data[48:52] == zlib.crc32(data[:48]).to_bytes(4)
    kdf = Argon2id(salt=data[16:32], length=48, iterations=3, lanes=4, memory_cost=65536)
    derived = kdf.derive(WORDS.encode())
    assert derived[32:] == data[32:48]
    decryptor = Cobblestone256Decryptor(derived[:32], data[:52])
    packed = decryptor.update(data[52:]) + decryptor.finalize()
    with tarfile.open(fileobj=io.BytesIO(packed), mode="r:gz") as archive:
        assert "髙橋 花子".encode() in archive.extractfile("tasuki.db").read()
        assert b"PRIVATE KEY" in archive.extractfile("keys/signing_key.pem").read()


def test_the_passphrase_opens_it_however_wide_it_was_typed(town, backup):
    backups.restore(town.path(), backup, " しおかぜ　黒潮　三原山　２０２７\n").close()


def test_a_wrong_passphrase_or_any_damage_changes_nothing_and_is_named(town, backup):
    data = backup.read_bytes()

    def flipped(at):
        return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]

    assert refusal_of(town, data, "しおかぜ") == "backup.wrong_passphrase"
    assert refusal_of(town, data, " ") == "backup.empty_passphrase"
    assert refusal_of(town, b"") == "file.empty"
    assert refusal_of(town, b"PK\3\4" + data) == "backup.not_a_backup"
    assert refusal_of(town, data[:15] + b"\3" + data[16:]) == "file.newer"
    places = (15, 20, 40, 50, 60, len(data) // 2, len(data) - 1)
    cut = (data[:15], data[:30], data[:52], data[:-1], data[:-17], data + b"\0")
    assert {refusal_of(town, it) for it in (*map(flipped, places), *cut)} == {"backup.damaged"}


def test_a_backup_of_a_newer_database_is_refused(town, hq, monkeypatch):
    backups.back_up(hq, file := town.path(), WORDS)
    monkeypatch.setattr(schema, "VERSION", schema.VERSION - 1)
    assert refusal_of(town, file.read_bytes()) == "file.newer"


def test_an_archive_can_write_nowhere_but_in_the_home(town):
    file, packed = io.BytesIO(), io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("../../../stray"), io.BytesIO())
    with backup_files.sealing(file, WORDS) as sealed:
        sealed.write(packed.getvalue())
    assert refusal_of(town, file.getvalue()) == "backup.damaged"


def test_nothing_is_restored_over_a_home_or_other_files(town, hq, shelter, backup):
    (other := town.path()).mkdir()
    (other / "keys").write_text("mine")
    for home, key in ((shelter.home, "backup.home_taken"), (other, "home.not_empty")):
        before = sorted(home.rglob("*"))
        with pytest.raises(api.Refusal) as refused:
            backups.restore(home, backup, WORDS)
        assert (refused.value.cause.key, sorted(home.rglob("*"))) == (key, before)


@pytest.mark.parametrize("moves", [0, 1, 2])
def test_a_restore_that_lost_power_is_no_home_and_can_be_run_again(town, backup, moves):
    home, move, done = town.path(), durable.move, []

    def failing(source, path):
        if len(done) == moves:
            raise KeyboardInterrupt
        done.append(move(source, path))

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(durable, "move", failing)
        patch.setattr(founding, "_clear_draft", lambda home: None)  # a power cut tidies nothing
        backups.restore(home, backup, WORDS)
    with pytest.raises(api.Refusal):
        api.open_home(home)
    with backups.restore(home, backup, WORDS) as restored:
        assert (restored.roster.epoch, succession.is_superseded(restored)) == (2, False)


def test_the_last_good_backup_outlasts_a_full_stick_and_a_rotten_card(hq, backup, monkeypatch):
    good = backup.read_bytes()

    def full(descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch, pytest.raises(api.Refusal, match="disk is full"):
        patch.setattr(os, "fsync", full)
        backups.back_up(hq, backup, WORDS)
    hq.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    [(page,)] = hq.db.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'events'")
    hq.close()
    with (hq.home / "tasuki.db").open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 16)
    with api.open_home(hq.home) as rotten, pytest.raises((api.Refusal, sqlite3.DatabaseError)):
        backups.back_up(rotten, backup, WORDS)
    assert backup.read_bytes() == good
    assert not [*backup.parent.glob(".*"), *hq.home.glob(".*")]


def test_a_backup_replaces_only_a_backup_and_no_export_replaces_it(hq, backup):
    with pytest.raises(api.Refusal, match="own files"):
        backups.back_up(hq, hq.home / "keys/signing_key.pem", WORDS)
    first = backup.read_bytes()
    backups.back_up(hq, backup, WORDS)
    assert backup.read_bytes() != first
    assert "own files" in Home(hq.home)("log", "--out", backup, code=1).stderr


def test_a_copy_left_by_a_power_cut_is_erased_with_the_roll(hq):
    api.check_in(hq, "髙橋 花子")
    (hq.home / ".snapshot-00").write_bytes(hq.db.conn.serialize())
    incidents.close(hq, force=True)
    assert "髙橋".encode() not in on_disk(hq.home)


def test_it_is_one_instant_of_a_node_that_runs_and_checks_people_in(tmp_path):
    hq, new, file = found_hq(tmp_path), Home(tmp_path / "new"), tmp_path / "hq.backup"
    stop, started, names = threading.Event(), threading.Event(), []

    def keep_writing():
        with api.open_home(hq.path) as node:
            while not stop.wait(0.002):
                names.append(api.check_in(node, f"見本 {len(names)}").name)
                started.set()

    with Running(hq.path) as running:
        running.wait_until_up()
        (writer := threading.Thread(target=keep_writing)).start()
        try:
            assert started.wait(60)
            said = hq("backup", "--out", file, env=SECRET).stdout
        finally:
            stop.set()
            writer.join()
    assert "own disk" in said
    assert "send a ferry" in new("restore", file, env=SECRET).stdout
    people = new.json("roll", "list")
    assert people
    assert {(it["name"], it["present"]) for it in people} == {
        (it, True) for it in names[: len(people)]
    }


def test_the_passphrase_is_asked_for_twice_unseen_and_only_on_a_terminal(tmp_path):
    hq, file = found_hq(tmp_path), tmp_path / "hq.backup"
    assert "TASUKI_PASSPHRASE" in hq("backup", "--out", file, code=1).stderr
    for second, ending, code in (("other", "differ", 1), ("first", "is short", 0)):
        assert not file.exists()
        with Terminal("--home", hq.path, "backup", "--out", file) as terminal:
            terminal.read_until("not shown): ")
            terminal.type("first")
            terminal.read_until("again: ")
            terminal.type(second)
            assert "first" not in terminal.read_until(ending).replace(str(file), "")
            assert terminal.process.wait(60) == code
    backups.restore(tmp_path / "new", file, "first").close()
