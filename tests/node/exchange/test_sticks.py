"""A running node and the sticks that are put into it, on a table of mounts that a test edits."""

import shutil
import threading
from contextlib import contextmanager

from dtn import folder
from kit import node as api
from kit.devices.mounts import Mount
from kit.node.exchange import sticks
from kit.node.exchange.activity import Board
from tests.command import Running, eventually
from tests.town import bundle_files, burst, roll, titles


class Ports:
    def __init__(self):
        self.mounted, self.said = set(), []

    def put_in(self, path):
        self.said.clear()
        self.mounted = self.mounted | {Mount(str(id(self.mounted)), path)}

    def wait_for(self, text):
        eventually(lambda: any(text in line for line in self.said), lambda: self.said)
        self.said.clear()


@contextmanager
def watching(node):
    ports, stop = Ports(), threading.Event()

    def watch():
        with api.open_home(node.home, read_clock=node.read_clock) as own:

            def tell(said):
                ports.said.append(said.say("en"))

            sticks.Watcher(own, lambda: ports.mounted, Board(None), tell, stop).run([])

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield ports
    finally:
        stop.set()
        thread.join()


def test_a_stick_is_exchanged_with_and_kept_in_step_while_it_stays_in(town, hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    api.check_in(shelter, "見本 花子")
    stick = town.path()
    api.sync_folder(hq, stick / "防災" / "配達")
    with watching(shelter) as ports:
        ports.put_in(stick)
        ports.wait_for("can be pulled out")
        assert titles(shelter) == ["給水"]
        api.check_in(shelter, "見本 太郎")
        eventually(lambda: api.sync_folder(hq, stick / "防災" / "配達") and len(roll(hq)) == 2)
    assert [it.name for it in stick.iterdir()] == ["防災"]


def test_an_empty_folder_named_tasuki_makes_a_stick_a_ferry_and_others_are_untouched(town, hq):
    photos, new = town.path(), town.path()
    (photos / "DCIM").mkdir(parents=True)
    (new / "Tasuki").mkdir(parents=True)
    with watching(hq) as ports:
        ports.put_in(photos)
        ports.put_in(new)
        ports.wait_for("can be pulled out")
    assert bundle_files(new / "Tasuki" / "tasuki-v1")
    assert list(photos.rglob("*")) == [photos / "DCIM"]


def test_another_towns_stick_is_given_nothing(hq, other_town):
    stick = other_town.carry(other_town.hq)
    before = bundle_files(stick)
    with watching(hq) as ports:
        ports.put_in(stick)
        ports.wait_for("belongs to another town")
    assert bundle_files(stick) == before


def test_a_stick_pulled_too_soon_is_never_called_done_and_the_next_try_finishes(
    town, hq, shelter, monkeypatch
):
    stick, write = town.carry(hq), folder.Folder.write
    burst(shelter, 50)
    api.check_in(shelter, "見本")
    with watching(shelter) as ports:

        def write_and_pull(*arguments):
            write(*arguments)
            ports.mounted = set()

        with monkeypatch.context() as patch:
            patch.setattr(folder.Folder, "write", write_and_pull)
            ports.put_in(stick)
            eventually(lambda: any("pulled out too soon" in line for line in ports.said))
        assert not any("done" in line for line in ports.said)
        assert len(bundle_files(stick)) < 10
        ports.put_in(stick)
        ports.wait_for("can be pulled out")
    api.sync_folder(hq, stick)
    assert (len(roll(hq)), len(bundle_files(stick)) > 50) == (1, True)


def test_a_damaged_file_is_named_and_keeps_out_nothing_else(town, hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    stick = town.carry(hq)
    (bundle_files(stick)[0].parent / "bad.bundle").write_bytes(b"\x9f\x00")
    with watching(shelter) as ports:
        ports.put_in(stick)
        ports.wait_for("could not be taken: 1")
    assert titles(shelter) == ["給水"]


def test_a_folder_in_the_settings_is_kept_in_step_without_being_mounted(live_town):
    hq, shelter = live_town.hq, live_town.add("shelter", "三根小学校")
    api.send_notice(hq, "給水", "15時から")
    shutil.copytree(live_town.carry(hq), shelter.home / "synced")
    (shelter.home / "tasuki.toml").write_text('[ferry]\nfolders = ["synced"]\n')
    with Running(shelter.home) as running:
        running.wait_for("up to date")
    assert titles(shelter) == ["給水"]
