"""What a later release stored is refused in both languages, and left exactly as it was."""

import json
import shutil
import sqlite3
from contextlib import closing

import click
import pytest

from dtn import parcel
from kit import node as api
from kit.cli.console import Console
from kit.cli.main import tasuki as root
from kit.node.exchange import parcels
from kit.node.gateway import admission, towns
from kit.node.membership import backups
from kit.node.rolls import scanning
from kit.trust import backup_files
from kit.words import Refusal
from tests.command import LOOPBACK, tasuki
from tests.needs import slowly
from tests.town import admit, pass_of

NEWER = {"en": "newer Tasuki", "ja": "新しい版の Tasuki"}
HOMELESS = (
    "demo", "drill list", "drill play", "alert inspect", "broadcast probe", "ews encode",
    "ews decode", "backbone init", "backbone start", "backbone streams", "backbone admit",
    "backbone expel", "backbone list",
)  # fmt: skip
# They take signals, or report by themselves, so each gets a process.
APART = ("run", "doctor")
# Beyond what each requires, what it needs to get as far as its home.
FURTHER = {
    "enrol": ["x"],
    "alert send": ["--title", "x", "--text", "x"],
    "notice post": ["--title", "x", "--text", "x"],
    "roll correct": ["--name", "x"],
    "roll checkin": ["--name", "x"],
}


def every_command(group=root, words=()):
    for name, it in group.commands.items():
        if isinstance(it, click.Group):
            yield from every_command(it, (*words, name))
        else:
            yield " ".join((*words, name)), it


def required(command, file):
    for it in (each for each in command.params if each.required):
        choices = getattr(it.type, "choices", ())
        value = choices[0] if choices else "134015" if it.name == "area" else "10"
        yield from it.opts[:1] if isinstance(it, click.Option) else ()
        yield str(file) if it.type.name == "path" else value


def contents(folder):
    return {it: it.is_file() and it.read_bytes() for it in folder.rglob("*")}


def is_clear(refusal):
    return all(words in refusal.say(language) for language, words in NEWER.items())


def migrate(db):
    db.execute("INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('tasuki', '999')")


def with_newer_database(home, copy):
    with closing(sqlite3.connect(shutil.copytree(home, copy) / "tasuki.db")) as db, db:
        migrate(db)
    return copy


def with_leftover_wal(home, copy):
    """The power failed just after the migration, which only the WAL holds."""
    running = shutil.copytree(home, copy.with_name("running"))
    with closing(sqlite3.connect(running / "tasuki.db", isolation_level=None)) as db:
        migrate(db)
        shutil.copytree(running, copy)
    shutil.rmtree(running)
    assert (copy / "tasuki.db-wal").stat().st_size
    return copy


def with_newer_settings(home, copy):
    (shutil.copytree(home, copy) / "tasuki.toml").write_text("version = 2\n[later]\nnew = 1\n")
    return copy


LATER = pytest.mark.parametrize(
    "later", [with_leftover_wal, with_newer_settings, *slowly(with_newer_database)]
)


@LATER
def test_every_command_refuses_a_newer_home_untouched(town, hq, later, tmp_path):
    api.enrol(hq, "gateway", "放送局", join_file := town.path(".join"))
    hq.close()
    home = later(hq.home, tmp_path / "later")
    before, unclear = contents(tmp_path), {}
    for name, command in every_command():
        if name not in (*HOMELESS, *APART):
            words = [*name.split(), *required(command, join_file), *FURTHER.get(name, ())]
            words += [str(join_file)] * (name == "join")
            with pytest.raises((Refusal, click.UsageError)) as caught:
                root.main(words, obj=Console(home), standalone_mode=False)
            if not (caught.type is Refusal and is_clear(caught.value)):
                unclear[name] = caught.value
    # These two never open a home that is there.
    assert {name: getattr(it, "cause", it) for name, it in unclear.items()} == {
        "init": Refusal("home.taken").cause,
        "restore": Refusal("backup.home_taken").cause,
    }
    run = tasuki("--home", home, "--lang", "ja", "run", "--web", "127.0.0.1:0", *LOOPBACK, code=1)
    assert NEWER["ja"] in run.stderr
    _, found = json.loads(tasuki("--home", home, "doctor", "--json", code=1).stdout)
    assert found["name"] == ("settings" if later is with_newer_settings else "database")
    assert NEWER["en"] in found["advice"]
    assert contents(tmp_path) == before


@LATER
def test_a_gateway_serves_its_other_towns_and_leaves_a_newer_one_untouched(
    town, other_town, later, tmp_path
):
    gateway = town.add("gateway", "放送局")
    api.enrol(other_town.hq, "gateway", "放送局", join_file := town.path(".join"))
    with api.join_home(town.path(), join_file) as joined:
        (gateway.home / "towns").mkdir()
    home = later(joined.home, gateway.home / "towns" / joined.id)
    before = contents(home)
    with towns.Towns(gateway) as served:
        assert (list(served), is_clear(served.troubles[home])) == ([gateway], True)
        with pytest.raises(Refusal, match=NEWER["en"]):
            admission.add(served, join_file)
    with pytest.raises(Refusal, match=NEWER["en"]):
        backups.back_up(gateway, tmp_path / "backup", "たすき sample")
    api.sync_folder(gateway, town.carry(town.hq))
    assert contents(home) == before


def test_a_newer_join_file_or_backup_makes_no_home(hq, tmp_path):
    api.enrol(hq, "shelter", "三根小学校", join_file := tmp_path / "later.join")
    join_file.write_text(json.dumps(json.loads(join_file.read_text()) | {"version": 2}))
    backup = tmp_path / "later.backup"
    backup.write_bytes(backup_files.MAGIC + (backup_files.VERSION + 1).to_bytes(2) + b"later")
    before = contents(tmp_path)
    for words in (["join", str(join_file)], ["restore", str(backup)]):
        with pytest.raises(Refusal) as caught:
            root.main(words, obj=Console(tmp_path / "new"), standalone_mode=False)
        assert is_clear(caught.value)
    assert contents(tmp_path) == before


def test_a_newer_part_of_a_folder_is_left_as_it_is(town, hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    stick = town.carry(hq)
    part = (stick / "tasuki-v1").rename(stick / "tasuki-v2")
    before = contents(part)
    exchange = api.sync_folder(shelter, stick)
    assert (exchange.taken, list(map(is_clear, exchange.refused))) == (0, [True])
    assert contents(part) == before


def test_a_newer_pass_or_phones_file_changes_no_record(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    with pytest.raises(Refusal) as caught:
        scanning.read(shelter, "VZ2" + pass_of(hq, *admit(hq, "見本 太郎"))[3:])
    later = b"TASUKI" + (parcel.VERSION + 1).to_bytes(2) + parcels.pack(hq)[8:]
    [refusal] = parcels.take(shelter, later).refused
    assert is_clear(caught.value) and is_clear(refusal)
    assert api.list_alerts(shelter) == api.list_people(shelter) == []
