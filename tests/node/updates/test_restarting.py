"""Real processes: handing over to a release, and `tasuki run` going through an update."""

import asyncio
import os
import re
import secrets
import socket
import subprocess
import sys
import urllib.request

import msgspec
import pytest

from kit.devices import mounts
from kit.node import settings
from kit.node.updates import handover, launching, migrations, rehearsal, releases, trials, wheels
from kit.tui import app
from tests.command import ENVIRONMENT, LOOPBACK, TASUKI, Home, Running, eventually
from tests.node.updates.workshop import (
    ADDS_A_TABLE,
    real_wheel,
    saved,
    send_update,
    states,
    updater,
    wheel,
)
from tests.town import admit

TELLS = (
    "import os, sys\ndef main():\n    print('release', os.getpid(), *sys.argv[1:])\n    return 0"
)
INSTALLED = f"tasuki {releases.running_version()}\n"


@pytest.fixture
def town(live_town):
    return live_town


def install(node, version, main):
    wheels.unpack(wheels.read(wheel(version, {"kit/cli/main.py": main})), node.home)
    releases.make_current(node.home, version)


def deliver(town, node, content):
    send_update(town, content)
    town.carry(town.hq, node)


def serves(running):
    url = re.findall(r"http://\S+/signage", "".join(running.said))[-1]
    with urllib.request.urlopen(url, timeout=60) as page:
        return page.status == 200


def test_any_command_on_the_home_becomes_its_release_in_the_same_process(shelter):
    install(shelter, "9.0", TELLS)
    command = ["--lang=en", f"--home={shelter.home}", "later", "--unknown"]
    with subprocess.Popen(
        [TASUKI, *command], stdout=subprocess.PIPE, text=True, env=ENVIRONMENT
    ) as process:
        assert process.stdout.read() == f"release {process.pid} {' '.join(command)}\n"


@pytest.mark.parametrize("place", ["releases", ".", ".."])
def test_no_release_is_run_from_where_anyone_can_write(shelter, place):
    install(shelter, "9.0", TELLS)
    (shelter.home / place).chmod(0o777)
    done = Home(shelter.home)("--version")
    assert done.stdout == INSTALLED
    assert "another user can change it" in done.stderr


@pytest.mark.parametrize("whose", ["a user's, under sudo", "on a stick"])
def test_no_release_is_run_or_tried_in_anothers_home(town, shelter, monkeypatch, whose):
    install(shelter, "9.0", TELLS)
    deliver(town, shelter, wheel("9.1"))
    if whose == "on a stick":
        monkeypatch.setattr(mounts, "removable", lambda: {mounts.Mount("1", shelter.home.parent)})
    elif os.geteuid() == 0:
        os.chown(shelter.home, 65534, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert not handover.is_outdated(shelter.home)
    assert states(shelter) == [("held", "unsafe_home")]


def test_a_trials_record_can_have_no_folder_outside_the_releases_removed(town, shelter):
    (outside := town.path()).mkdir()
    header = msgspec.structs.replace(send_update(town, wheel()), version=str(outside))
    record = {"version": 1, "header": header, "shape": migrations.shape(shelter.home)}
    releases.folder(shelter.home).mkdir(0o700)
    file = releases.folder(shelter.home, "trial.json")
    file.write_bytes(msgspec.json.encode(record))
    handover.arrive(shelter.home, lambda said: None)
    assert outside.exists()


def test_the_installed_program_wins_once_it_is_as_new(shelter):
    install(shelter, releases.running_version(), TELLS)
    assert Home(shelter.home)("--version").stdout == INSTALLED


def test_a_release_that_has_rotted_gives_way_to_the_installed_program(shelter):
    install(shelter, "9.0", "def main(")
    done = Home(shelter.home)("--version")
    assert (done.stdout, releases.current(shelter.home)) == (INSTALLED, None)
    assert "is damaged" in done.stderr


@pytest.mark.parametrize(
    ("main", "cause"),
    [
        ("raise ImportError('no such name')", "no such name"),
        ("import time\ntime.sleep(600)", "> 0.2 s"),
        ("def main():\n    return 0", "exit 0"),
    ],
    ids=["crashes on import", "hangs", "dies at once"],
)
def test_the_guard_goes_back_in_the_same_process(town, shelter, monkeypatch, main, cause):
    monkeypatch.setattr(rehearsal, "rehearse", lambda *_: False)
    monkeypatch.setattr(trials, "PATIENCE_SECONDS", 0.2 if "sleep" in main else 60)
    deliver(town, shelter, wheel(files={"kit/cli/main.py": main}))
    (it := updater(shelter)).look(shelter)
    with pytest.raises(launching.Restart) as asked:
        it.finish()
    plan = asked.value.plan | {"back": [sys.executable, "-c", "print('back')"]}
    command = launching.guarded(plan | {"back_environment": {}}, [])
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{(name := secrets.token_hex(8))}")
        env = ENVIRONMENT | {"NOTIFY_SOCKET": f"@{name}"}
        done = subprocess.run(
            command, capture_output=True, text=True, env=env, pass_fds=[plan["lock"]]
        )
        assert "sleep" not in main or systemd.recv(64, socket.MSG_DONTWAIT) == b"WATCHDOG=1"
    os.close(plan["lock"])
    assert (done.stdout, done.stderr) == ("back\n", "")
    assert cause in trials.settle(shelter.home).say("en")
    assert states(shelter) == [("rolled_back", "did_not_start")]


def test_the_commands_send_and_list(town, hq, shelter):
    file = saved(town, "[signage]\nseconds = 20")
    assert "to: shelter." in Home(hq.home)("update", "send", file, "--role", "shelter").stdout
    assert re.search("三根小学校 +- +No word yet", Home(hq.home)("update", "list").stdout)
    town.carry(hq, shelter)
    [listed] = Home(shelter.home).json("--lang", "ja", "update", "list")
    assert listed | {"id": "", "sent": ""} == {
        "id": "",
        "kind": "settings",
        "sent": "",
        "size": 26,
        "parts": 1,
        "parts_here": 1,
        "state": "ready",
        "reason": "run",
        "why": "`tasuki run` applies it by itself.",
        "version": None,
        "keys": ["signage.seconds"],
        "roles": ["shelter"],
        "nodes": [],
        "answers": [],
    }


@pytest.mark.drill
def test_run_applies_a_release_that_migrates_and_then_settings_with_a_desk_open(town, shelter):
    home = Home(shelter.home)
    deliver(town, shelter, real_wheel(migration=ADDS_A_TABLE))
    with Running(shelter.home) as running:
        running.wait_for("Restarting with Tasuki 9.0")
        admit(shelter, "見本 太郎")  # by this release, as a desk would
        home("roll", "checkin", "--name", "見本 花子")
        running.wait_for("Applied Tasuki 9.0")
        deliver(town, shelter, "[signage]\nseconds = 20")
        running.wait_for("Applied settings")
        assert serves(running)
    assert (home("--version").stdout, len(home.json("roll", "list"))) == ("tasuki 9.0\n", 2)
    releases.discard(shelter.home / "releases")  # as a backup leaves it
    assert len(home.json("roll", "list")) == 2


@pytest.mark.drill
def test_run_goes_back_from_a_release_that_migrates_and_then_fails(town, shelter):
    # Only the real trial asks the new release for its pages.
    fails = {"node__updates__pages": "_PAGES = ('/no/such/page',)"}
    deliver(town, shelter, real_wheel(migration=ADDS_A_TABLE, **fails))
    with Running(shelter.home) as running:
        eventually(lambda: "later" in migrations.shape(shelter.home).objects)
        admit(shelter, "見本 太郎")
        eventually(lambda: "".join(running.said).count("Ctrl") == 3 and serves(running))
        running.kill()
    assert states(shelter) == [("rolled_back", "did_not_start")]
    assert [it["name"] for it in Home(shelter.home).json("roll", "list")] == ["見本 太郎"]


@pytest.mark.drill
def test_run_undoes_settings_that_it_cannot_start_with(town, shelter):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        own = '[web]\naddress = "127.0.0.1:0"\n'
        (shelter.home / settings.FILE).write_text(own)
        deliver(town, shelter, f'[web]\naddress = "127.0.0.1:{taken.getsockname()[1]}"')
        with Running(shelter.home, *LOOPBACK, loopback=False) as running:
            eventually(lambda: "".join(running.said).count("Ctrl") == 2 and serves(running))
            running.kill()
    assert (shelter.home / settings.FILE).read_text() == own
    assert "in use" in Home(shelter.home).json("update", "list")[0]["why"]


@pytest.mark.drill
@pytest.mark.parametrize("is_cut", [True, False], ids=["a power cut", "a stop"])
def test_a_trial_that_is_ended_is_undone_and_then_made_again(town, shelter, is_cut):
    deliver(town, shelter, "[signage]\nseconds = 20")
    with Running(shelter.home) as running:
        eventually(lambda: "".join(running.said).count("Ctrl") == 2 and serves(running))
        if is_cut:
            running.kill()
    assert Home(shelter.home).json("update", "list")[0]["state"] == "ready"
    assert settings.load(shelter.home).signage.seconds == 12
    with Running(shelter.home) as running:
        running.wait_for("Applied settings")


def test_an_open_desk_that_nobody_is_using_opens_again_as_the_new_release(shelter, monkeypatch):
    async def sit():
        async with desk.run_test():
            await asyncio.sleep(0.1)
            assert desk.failure is None
            install(shelter, "9.0", TELLS)
            while desk.failure is None:
                await asyncio.sleep(0.01)

    monkeypatch.setattr(app, "_UPDATE_SECONDS", 0.02)
    desk = app.Desk(shelter, "en")
    asyncio.run(asyncio.wait_for(sit(), 60))
    assert isinstance(desk.failure, launching.Restart)


@pytest.mark.drill
def test_run_undoes_settings_that_silence_a_speaker_which_worked(town, shelter):
    own = "[speaker]\noutput = \"exec:sh -c 'cat > /dev/null'\"\n[voices]\nengines = []\n"
    (shelter.home / settings.FILE).write_text(own)
    send_update(town, '[speaker]\noutput = "exec:no-such-player"', nodes=[shelter.id])
    town.carry(town.hq, shelter)
    with Running(shelter.home) as running:
        eventually(lambda: states(shelter)[0][0] in ("applied", "rolled_back"))
        running.kill()
    assert (shelter.home / settings.FILE).read_text() == own
    assert "no-such-player" in Home(shelter.home).json("update", "list")[0]["why"]


def test_run_still_serves_when_a_file_that_only_it_loads_has_rotted(shelter):
    code = wheels.unpack(wheels.read(real_wheel()), shelter.home)
    releases.make_current(shelter.home, "9.0")
    (code / "kit/web/server.py").write_bytes(bytes(4096))
    with Running(shelter.home) as running:
        running.wait_for("(?s)is damaged.*Ctrl")
        assert serves(running)
    assert releases.current(shelter.home) is None
