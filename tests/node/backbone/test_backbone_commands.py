"""`tasuki backbone`, as an operator and a town use it."""

import asyncio
import codecs
import json
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from kit.node.backbone import admitting, configuration, connection, folders, servers, tickets
from kit.node.membership import introducing
from kit.words import Refusal
from tests import needs
from tests.cluster import free_addresses
from tests.command import ENVIRONMENT, TASUKI, Home, eventually, tasuki

REAL = ("nats1.example.jp", "192.0.2.7:4300", "[2001:db8::1]:4222")


def introduction(node):
    introducing.introduce(node, path := node.home.with_suffix(".introduction"))
    return path


def admit(folder, *nodes, code=0):
    out = folder.parent / "tickets"
    return tasuki("backbone", "admit", folder, *map(introduction, nodes), "--out", out, code=code)


def ticket_of(folder, node):
    [path] = folder.parent.glob(f"tickets/*{introducing.own_party(node).id}.ticket")
    return path


def listed(folder):
    return json.loads(tasuki("backbone", "list", folder, "--json").stdout)


@pytest.fixture
def folder(tmp_path):
    return folders.init(tmp_path / "基幹 網", REAL).folder


def test_each_real_server_has_a_folder_that_stands_alone_with_no_key_but_its_own(tmp_path, hq):
    program, folder = needs.program("nats-server", "nats-server"), tmp_path / "backbone"
    said = tasuki("backbone", "init", folder, *(f"--server={it}" for it in REAL)).stdout
    assert "Open port 4300 to the towns and gateways, and 6300" in said
    assert "users.conf to each" in admit(folder, hq).stdout
    secrets = [it for it in folder.rglob("*.*") if b"PRIVATE KEY" in it.read_bytes()]
    assert len({it.read_bytes() for it in secrets}) == 4
    assert sorted(it.parent.name for it in secrets) == ["backbone", *(f"server-{n}" for n in "123")]
    assert {it.stat().st_mode & 0o077 for it in secrets} == {0}
    for server in folder.glob("server-*"):
        moved = shutil.move(server, tmp_path)
        subprocess.run([program, "-t", "-c", "nats.conf"], cwd=moved, check=True)
    assert "other machines" in tasuki("backbone", "start", folder, code=1).stderr


@pytest.mark.parametrize(
    "address",
    [
        "",
        'a"\nb',
        "nats://a",
        "a:0",
        "a:65000",
        "-a",
        "0.0.0.0",
        "1.2.3",
        "[a]",
        "127.0.0.1",
        REAL[0],
    ],
)
def test_a_server_that_could_not_work_is_refused_and_nothing_is_made(tmp_path, address):
    with pytest.raises(Refusal):
        folders.init(tmp_path / "backbone", [*REAL[:2], address])
    assert list(tmp_path.iterdir()) == []


def test_an_address_may_be_typed_in_full_width():
    [server] = configuration.servers_at([" ＮＡＴＳ.example.jp：４３００ "])
    assert server.address == "nats.example.jp:4300"


def test_a_backbone_is_never_made_over_anything(folder):
    assert "backbone already" in tasuki("backbone", "init", folder, code=1).stderr
    assert "other files" in tasuki("backbone", "init", folder.parent, code=1).stderr
    assert "three times" in tasuki("backbone", "init", folder, "--server=a", code=2).stderr


def test_parties_are_admitted_join_leave_and_are_expelled(folder, town, hq):
    gateway = town.add("gateway", '見本 "$放送" {#,+=}')
    said = admit(folder, hq, gateway).stdout
    for node in (hq, gateway):
        party, path = introducing.own_party(node), ticket_of(folder, node)
        assert party.fingerprint in said
        assert b"PRIVATE" not in path.read_bytes()
        assert folders.load(folder).consumer(party).encode() not in path.read_bytes()
        assert folders.load(folder).fingerprint in Home(node.home)("backbone", "join", path).stdout
        it = tickets.proved(hq, tickets.held(node).certificate_pem)
        assert (it.id, it.role, it.name, it.area) == (party.id, party.role, party.name, party.area)
    assert [(it["role"], it["area"]) for it in listed(folder)] == [
        ("hq", "134015"),
        ("gateway", None),
    ]
    Home(hq.home)("backbone", "leave")
    assert "joined no backbone" in Home(hq.home)("backbone", "leave", code=1).stderr
    tasuki("backbone", "expel", folder, "１３４０１５")
    assert "Nobody called" in tasuki("backbone", "expel", folder, "八丈町", code=1).stderr
    tasuki("backbone", "expel", folder, introducing.own_party(gateway).fingerprint)
    assert listed(folder) == []


def test_an_area_has_one_hq_and_the_others_are_still_admitted(folder, hq, other_town, make_town):
    pretender = make_town().hq
    assert admit(folder, hq, pretender, other_town.hq, code=1).stderr.count("also claims") == 2
    admit(folder, hq, hq)
    assert "has an HQ already" in admit(folder, pretender, hq, code=1).stderr
    with pytest.raises(Refusal, match="has an HQ already"):
        admitting.admit(folder, [introducing.own_party(pretender)], folder.parent)
    assert [it["id"] for it in listed(folder)] == [other_town.hq.id, hq.id]


def test_a_ticket_is_taken_however_it_was_saved_but_only_whole_and_by_its_owner(
    folder, hq, other_town, shelter
):
    admit(folder, hq)
    text = (path := ticket_of(folder, hq)).read_text()
    for node, cause in ((other_town.hq, "is for 八丈町"), (shelter, "Only an HQ")):
        with pytest.raises(Refusal, match=cause):
            tickets.read(node, path)
    for data in (codecs.BOM_UTF8 + text.encode(), text.replace("\n", "\r\n").encode("utf-16")):
        path.write_bytes(data)
        assert tickets.read(hq, path).servers == ("nats1.example.jp:4222", *REAL[1:])
    for changed, key in (
        (text.replace("nats1", "nats2"), "trust.altered"),
        (text.replace('"version": 1', '"version": 2'), "file.newer"),
        (text[:-9], "backbone.not_a_ticket"),
        (introduction(hq).read_text(), "backbone.not_a_ticket"),
    ):
        path.write_text(changed)
        with pytest.raises(Refusal) as refused:
            tickets.read(hq, path)
        assert refused.value.cause.key == key


@pytest.mark.parametrize("name", [folders.REGISTER, folders.AUTHORITY_KEY])
def test_a_damaged_folder_is_named(folder, hq, name):
    (folder / name).write_text("{")
    assert f"{name}: It is damaged" in admit(folder, hq, code=1).stderr


def test_a_missing_nats_server_is_named(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name, path: None if "nats" in name else name)
    with pytest.raises(Refusal, match="apt install nats-server"):
        servers.find_programs()


@pytest.fixture
def local(tmp_path):
    needs.program("nats-server", "nats-server")
    return folders.init(tmp_path / "backbone", free_addresses(3))


@contextmanager
def started(folder):
    """Yields the process, and a function that waits until it has said something."""
    out = folder.with_suffix(".out")
    with out.open("w") as file:
        command = [TASUKI, "backbone", "start", folder]
        process = subprocess.Popen(command, stdout=file, stderr=file, env=ENVIRONMENT)
    try:
        yield process, lambda text: eventually(lambda: text in out.read_text(), out.read_text)
    finally:
        process.kill()
        process.wait()


def pids(local):
    logs = ((local.folder / it.name / servers.LOG).read_text() for it in local.servers)
    return [re.findall(r"^\[(\d+)\]", it, re.MULTILINE)[-1] for it in logs]


def are_gone(local):
    return not any(Path("/proc", it, "cwd").exists() for it in pids(local))


def test_start_runs_reloads_and_revives_its_servers_and_leaves_no_orphan(local, hq):
    with started(local.folder) as (process, wait_for):
        wait_for("tasuki backbone join")
        assert "Another" in tasuki("backbone", "start", local.folder, code=1).stderr
        tasuki("backbone", "streams", local.folder)
        admit(local.folder, hq)
        wait_for("new list")
        tickets.join(hq, tickets.read(hq, ticket_of(local.folder, hq)))
        asyncio.run(connection.check(hq))
        subprocess.run(["sh", "-c", f"kill -KILL {pids(local)[1]}"], check=True)
        wait_for("server-2 had stopped")
        assert not are_gone(local)
        process.kill()
        eventually(lambda: are_gone(local))


def test_start_names_a_port_that_is_taken_and_stops_the_other_servers(local):
    last = local.servers[-1]
    with socket.create_server((last.host, last.port)):
        assert f"Port {last.port}" in tasuki("backbone", "start", local.folder, code=1).stderr
    assert are_gone(local)
