"""A release, in real processes, on a copy of the home."""

import socket
import threading

import pytest

from kit.node.updates import migrations, rehearsal, standings, wheels
from tests.node.updates.workshop import (
    ADDS_A_TABLE,
    real_wheel,
    send_update,
    states,
    updater,
    wheel,
)
from tests.town import admit, roll


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(rehearsal, "STEADY_SECONDS", 0)


def tried(town, node, data):
    """Its state, and why. Whatever the release did, the home must be as it was."""
    admit(node, "見本 花子")
    before = migrations.shape(node.home), roll(node)
    send_update(town, data)
    town.carry(town.hq, node)
    updater(node).look(node)
    assert (migrations.shape(node.home), roll(node)) == before
    assert list((node.home / "releases").iterdir()) == []
    [standing] = standings.list_updates(node)
    return *states(node)[0], standing.why.say("en")


def doing(*lines):
    """A release whose every command does this to the home that it is given."""
    head = ["import os, socket, sqlite3, subprocess, sys, time", "def main():"]
    opened = "db = sqlite3.connect(sys.argv[2] + '/tasuki.db', isolation_level=None)"
    body = [f"    {it}" for it in (opened, *lines)]
    return wheel(files={"kit/cli/main.py": "\n".join([*head, *body])})


@pytest.mark.parametrize(
    ("release", "cause"),
    [
        (wheel(files={"kit/cli/__init__.py": "1 / 0"}), "ZeroDivisionError"),
        (doing("os._exit(9)"), "exit 9"),
        (doing("return 0"), "exit 0"),
        (doing(ADDS_A_TABLE, "sys.exit('half way')"), "half way"),
    ],
    ids=["crashes on import", "dies", "ends at once", "migrates and fails"],
)
def test_a_release_that_fails_on_the_copy_never_touches_the_node(town, shelter, release, cause):
    state, reason, why = tried(town, shelter, release)
    assert (state, reason) == ("rolled_back", "rehearsal")
    assert cause in why


def test_nor_does_one_that_hangs(town, shelter, monkeypatch):
    monkeypatch.setattr(rehearsal, "PATIENCE_SECONDS", 0.3)
    assert "> 0.3 s" in tried(town, shelter, doing("time.sleep(600)"))[2]


@pytest.mark.parametrize(
    ("sql", "name"),
    [
        ("ALTER TABLE log ADD COLUMN more", "log"),
        ("DROP TABLE sightings", "sightings"),
        ("DELETE FROM events", "events"),
    ],
)
def test_a_migration_with_no_way_back_is_refused(town, shelter, sql, name):
    state, reason, why = tried(town, shelter, doing(f"db.execute({sql!r})", "return 0"))
    assert (state, reason) == ("refused", "irreversible")
    assert f"database: {name}" in why


def test_the_copy_can_reach_no_listener_device_program_or_file(town, shelter):
    outside = town.path()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = listener.getsockname()
        attempts = [
            f"socket.create_connection({address})",
            f"socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', {address})",
            "open('/dev/zero', 'rb')",
            "subprocess.run(['true'])",
            f"open({str(outside)!r}, 'w')",
            f"sqlite3.connect({str(shelter.home / 'tasuki.db')!r})",
        ]
        tries = (
            line
            for it in attempts
            for line in (f"try: {it}", "except PermissionError: barred += 1")
        )
        why = tried(town, shelter, doing("barred = 0", *tries, "sys.exit(f'{barred} barred')"))[2]
    assert f"({len(attempts)} barred)" in why
    assert not outside.exists()


def test_stopping_the_node_ends_the_rehearsal_and_says_nothing_of_the_release(town, shelter):
    send_update(town, doing("time.sleep(600)"))
    town.carry(town.hq, shelter)
    (it := updater(shelter))._stop.set()
    it.look(shelter)
    assert states(shelter) == [("ready", "run")]
    assert list((shelter.home / "releases").iterdir()) == []


@pytest.mark.drill
@pytest.mark.parametrize("role", ["hq", "shelter", "receiver", "ferry", "gateway"])
def test_this_very_code_passes_with_a_migration_that_only_adds(town, role):
    node = town.hq if role == "hq" else town.add(role, "三根")
    code = wheels.unpack(wheels.read(real_wheel(migration=ADDS_A_TABLE)), node.home)
    assert rehearsal.rehearse(node, code, threading.Event()) is True
    assert node.db.execute("SELECT * FROM events").fetchall() == []
