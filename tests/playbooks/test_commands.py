"""Each playbook's commands are run in its order, in a town that is as its reader would find it."""

import re
import shlex
from pathlib import Path

import pytest

from kit import node as api
from kit.node.gateway import stops
from scripts.print_playbooks import PLAYBOOKS
from tests import shown_commands
from tests.command import Home
from tests.node.updates.test_applying import apply
from tests.node.updates.workshop import updater
from tests.town import admit, roll, send

STICK = "/media/usb"
PASSPHRASE = {"TASUKI_PASSPHRASE": "four words that nobody guesses"}
BACK_UP = f"tasuki backup --out {STICK}/hq.backup"


def commands_in(page):
    """An option by itself, as in "add `--erase`", is the last command again with it."""
    commands = []
    for code in shown_commands.code_in(page):
        if command := shown_commands.command_in(code):
            commands.append(command)
        elif code.startswith("--"):
            commands.append(f"{commands[-1]} {code}")
    return commands


class Reader:
    def __init__(self, name, stick):
        self.page, self.stick = PLAYBOOKS / "en" / f"{name}.md", stick
        self.ahead = commands_in(self.page)

    def types(self, node, command, *, sees="", env=None, **blanks):
        """The page's next command. `sees` is what the page says that it prints."""
        assert self.ahead[:1] == [command], "the page and its story differ"
        words = [
            blanks.get(it, it).replace(STICK, str(self.stick))
            for it in shlex.split(self.ahead.pop(0))[1:]
        ]
        said = shown_commands.run(node if isinstance(node, Path) else node.home, words, env=env)
        assert sees in said
        assert sees in self.page.read_text("utf-8")
        return said


def joined(town, file):
    town.nodes.append(api.join_home(town.path(), file))
    return town.nodes[-1]


def opening(reader, town, shelter):
    (shelter.home / "tasuki.toml").write_text(
        'web = { address = "127.0.0.1:0", url = "http://192.168.4.1" }\n'
        'ferry.listen = "127.0.0.1:0"\ntags.listen = false'
    )
    assert "BROKEN" not in reader.types(shelter, "tasuki doctor")
    reader.types(shelter, f"tasuki poster --out {STICK}/poster.html")
    assert "三根小学校" in (reader.stick / "poster.html").read_text("utf-8")


def ferry(reader, town, shelter):
    admit(shelter, "見本 太郎")
    reader.types(shelter, f"tasuki ferry sync {STICK}/tasuki")
    api.sync_folder(town.hq, reader.stick / "tasuki")
    assert roll(town.hq) == roll(shelter) != []


def count(reader, town, shelter):
    admit(shelter, "見本 太郎")
    town.carry(town.hq, shelter, town.hq)
    assert "nothing" in reader.types(town.hq, "tasuki health", sees="What is wrong")
    reader.types(town.hq, BACK_UP, sees="Keep it in another building", env=PASSPHRASE)


def lost_device(reader, town, shelter):
    hq, lost = town.hq, shelter.member.id
    admit(shelter, "見本 太郎")
    town.carry(shelter, hq)
    admit(shelter, "見本 花子")
    on_its_way = town.carry(shelter)
    assert lost in reader.types(hq, "tasuki nodes")
    reader.types(hq, "tasuki revoke ID", sees="Other nodes learn of it", ID=lost)
    reader.types(hq, "tasuki roll new-key")
    enrol = f"tasuki enrol shelter NAME --out {STICK}/new.join"
    reader.types(hq, enrol, sees="It takes over the roll of", NAME="三根小学校")
    town.carry(hq, spare := joined(town, reader.stick / "new.join"), hq)
    assert roll(spare) == [("三根小学校", "見本 太郎", True)]
    api.sync_folder(hq, on_its_way)
    assert "見本 花子" in reader.types(hq, "tasuki roll held")
    reader.types(hq, "tasuki roll accept ID", ID=lost)
    assert len(roll(hq)) == 2


def lost_hq(reader, town, shelter):
    Home(town.hq.home)("backup", "--out", reader.stick / "hq.backup", env=PASSPHRASE)
    order = send(town.hq, "evacuate", hazard="flood", districts=["all"])
    admit(shelter, "見本 太郎")
    town.carry(town.hq, shelter, town.hq, shelter)
    home = town.path()
    reader.types(home, f"tasuki restore {STICK}/hq.backup", sees="as it was at", env=PASSPHRASE)
    (home / "tasuki.toml").write_text('web.address = "127.0.0.1:0"\nferry.listen = "127.0.0.1:0"')
    assert "BROKEN" not in reader.types(home, "tasuki doctor")
    town.nodes.append(hq := api.open_home(home))
    town.carry(hq, shelter, hq)
    assert "not yet back" not in reader.types(hq, "tasuki status", sees="People present")
    assert roll(hq) == [("三根小学校", "見本 太郎", True)]
    assert order.message.document_id in reader.types(hq, "tasuki alert list")
    reader.types(hq, BACK_UP, sees="Keep it in another building", env=PASSPHRASE)


def power_cut(reader, town, shelter):
    sheet = (PLAYBOOKS / "paper-roll.csv").read_bytes() + "1,見本 太郎\r\n".encode()
    (reader.stick / "paper-roll.csv").write_bytes(sheet)
    reader.types(shelter, f"tasuki roll import {STICK}/paper-roll.csv", sees="Checked in:")
    assert roll(shelter) == [("三根小学校", "見本 太郎", True)]


def closing(reader, town, shelter):
    hq, cut_off = town.hq, town.add("shelter", "末吉公民館")
    admit(shelter, "見本 太郎")
    admit(cut_off, "見本 花子")
    api.check_out(shelter, "見本 太郎")
    town.carry(hq, shelter, hq, shelter)
    export = f"tasuki roll export --out {STICK}/roll.xlsx"
    assert "people: 1" in reader.types(hq, export)
    reader.types(hq, f"{export} --protected")
    reader.types(hq, "tasuki incident close", sees="Closed the incident and erased its roll.")
    town.carry(hq, shelter, cut_off, hq)
    assert "yes" in reader.types(shelter, "tasuki incident list", sees="Erased here")
    assert roll(shelter) == []
    assert "見本 花子" in reader.types(hq, "tasuki incident late")
    reader.types(hq, "tasuki incident late --erase")
    reader.types(hq, BACK_UP, env=PASSPHRASE)


def peacetime(reader, town, shelter):
    hq = town.hq
    (reader.stick / "shelters.csv").write_text("名称,住所\n末吉公民館,八丈町末吉\n", "utf-8")
    reader.types(hq, f"tasuki enrol shelter --list {STICK}/shelters.csv --out {STICK}/join")
    reader.types(hq, f"tasuki enrol shelter --spare 3 --out {STICK}/spare")
    reader.types(hq, f"tasuki enrol ferry van1 --out {STICK}/join/van1.join")
    assert len(list(reader.stick.rglob("*.join"))) == 5
    reader.types(hq, BACK_UP, env=PASSPHRASE)
    reader.types(hq, "tasuki drill start")
    town.carry(hq, shelter)
    send(hq, "evacuate", hazard="flood", districts=["all"], exercise=True)
    admit(shelter, "見本 太郎")
    town.carry(hq, shelter, hq)
    assert "三根小学校" in reader.types(hq, "tasuki drill report")
    reader.types(hq, "tasuki drill end")
    town.carry(hq, shelter, hq)
    assert roll(shelter) == roll(hq) == []
    assert "people: 1" in reader.types(hq, "tasuki drill roll --erase")


def gateway(reader, town, shelter):
    api.enrol(town.hq, "gateway", "東京放送", file := reader.stick / "town.join")
    reader.types(home := town.path(), "tasuki join FILE", sees="now carries", FILE=str(file))
    (home / "tasuki.toml").write_text('web.address = "127.0.0.1:0"\nferry.listen = "127.0.0.1:0"')
    town.nodes.append(station := api.open_home(home))
    order = send(town.hq, "evacuate", hazard="flood", districts=["all"])
    town.carry(town.hq, station)
    reader.types(station, "tasuki gateway messages", sees="not on air: no output")
    assert "`out` under [broadcast]" in reader.types(station, "tasuki doctor")
    assert "2000" in reader.types(station, "tasuki gateway limit TOWN 2000", TOWN="八丈町")
    stops.stop_message(station, order.message, "見本 花子")
    assert "見本 花子" in reader.types(station, "tasuki log")


def update(reader, town, shelter):
    hq, other = town.hq, town.add("shelter", "末吉公民館")
    (file := reader.stick / "new.toml").write_text("[signage]\nseconds = 20\n")
    reader.types(hq, BACK_UP, sees="Keep it in another building", env=PASSPHRASE)
    assert shelter.id in reader.types(hq, "tasuki nodes")
    blanks = {"FILE": str(file), "ID": shelter.id}
    reader.types(hq, "tasuki update send FILE --node ID", sees="shows how it fares.", **blanks)
    town.carry(hq, shelter, other)
    apply(shelter)
    updater(shelter).look(shelter)  # as `run` does, which reports it
    town.carry(shelter, other, hq)
    said = reader.types(hq, "tasuki update list", sees="Applied")
    assert re.search("三根小学校 .*Applied", said)
    assert "末吉公民館" not in said
    reader.types(hq, "tasuki update send FILE", **blanks)
    assert "末吉公民館" in reader.types(hq, "tasuki update list", sees="No word yet")


STORIES = {
    "01-opening": opening,
    "03-ferry": ferry,
    "05-count": count,
    "06-lost-device": lost_device,
    "07-lost-hq": lost_hq,
    "08-power-cut": power_cut,
    "09-closing": closing,
    "10-peacetime": peacetime,
    "11-gateway": gateway,
    "12-update": update,
}


@pytest.mark.parametrize("name", sorted(it.stem for it in PLAYBOOKS.glob("en/*.md")))
def test_every_command_in_a_playbook_does_what_the_page_says(name, live_town, tmp_path):
    (stick := tmp_path / "usb").mkdir()
    reader = Reader(name, stick)
    assert commands_in(PLAYBOOKS / "ja" / f"{name}.md") == reader.ahead
    if story := STORIES.get(name):
        story(reader, live_town, live_town.add("shelter", "三根小学校"))
    assert reader.ahead == [], "no story runs these"


def test_commands_are_found_wherever_a_page_can_show_one(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "A folder named `tasuki`. Run `tasuki a`, or add `--b`.\n\n| x |\n|---|\n| `tasuki c` |\n\n"
        "1. Then:\n   ```sh\n   $ bin/tasuki d \\\n     'e f'  # why\n   ```\n\n>     tasuki g\n"
    )
    found = [it.removeprefix("tasuki ") for it in commands_in(page)]
    assert found == ["a", "a --b", "c", "d 'e f'", "g"]
