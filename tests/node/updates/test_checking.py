"""What HQ will not send, and how settings are laid over a node's own."""

import tomllib

import pytest

from kit.node import settings
from kit.node.messaging import in_force
from kit.node.updates import changes, standings, wheels
from kit.words import Refusal
from tests.node.air.station import WARNING
from tests.node.updates.workshop import send_update, states, wheel
from tests.town import offered, telegram

PHRASE = '[place.gym]\nja = "体育館"'
LAMP = '[[devices]]\nkind = "lamp"\nhost = "127.0.0.1"\n'

UNFIT = {
    "another project": (wheel(name="requests"), "not a wheel of Tasuki"),
    "cut short": (wheel()[:-40], "damaged"),
    "not a zip": (b"<html>", "damaged"),
    "no version": (wheel("latest"), "damaged"),
    "one platform": (wheel(tag="cp311-cp311-linux_x86_64"), "not pure"),
    "compiled": (wheel(files={"kit/fast.abi3.so": ""}), "not pure"),
    "climbs": (wheel(files={"kit/../../tasuki.toml": ""}), "not safe"),
    "absolute": (wheel(files={"/tmp/x.py": ""}), "not safe"),
    "at the top": (wheel(files={"sitecustomize.py": ""}), "not safe"),
    "hides python's own": (wheel(files={"json/__init__.py": ""}), "not safe"),
    "a file and a folder": (wheel(files={"kit/cli": ""}), "not safe"),
    "a later python": (wheel(about="Requires-Python: >=4\n"), "needs Python >=4"),
    "a later library": (wheel(about="Requires-Dist: click>=999\n"), "needs click>=999"),
    "another library": (wheel(about="Requires-Dist: no-such-thing\n"), "needs no-such-thing"),
    "older": (wheel("0.0.1"), "older than HQ's"),
    "empty": ("", "empty"),
    "only comments": ("# [web]\nversion = 1", "names no setting"),
    "not toml": ("[web", "not valid TOML"),
    "a slip": ("[signage]\nsecnds = 9", "secnds"),
    "out of range": ("[signage]\nseconds = 1", "signage.seconds"),
    "no address": ('[web]\naddress = "here"', "not an address"),
    "newer": ("version = 2\n[web]\ncheckin = false", "A newer Tasuki"),
    "mail's password": ('[mail]\npassword = "x"', "mail.password holds a secret"),
    "wifi's password": ('[wifi]\npassword = "x"', "wifi.password holds a secret"),
    "one in an address": ('[[tuners]]\nsource = "http://a:b@127.0.0.1/"', "tuners holds a secret"),
    "hq's own": ('[broadcast]\nout = "out.ts"', "for HQ alone"),
    "wiring for all": (LAMP, "--node"),
    "a speaker for all": ('[speaker]\noutput = "alsa:default"', "--node"),
    "gigabytes meant": ("[ferry]\nstore_megabytes = 2", "Make it 32 or more"),
    "no such source": ('[[tuners]]\nsource = "htp://127.0.0.1/"', "htp://127.0.0.1/"),
    "a bad phrase": ('[nonsense]\nja = "x"', "nonsense"),
}


@pytest.mark.parametrize("name", UNFIT)
def test_hq_refuses_an_unfit_file_by_name_and_sends_nothing(town, hq, name):
    content, cause = UNFIT[name]
    with pytest.raises(Refusal, match=rf"\.(whl|toml): .*{cause}"):
        send_update(town, content)
    assert (offered(hq, "updates"), states(hq)) == ([], [])


def test_libraries_of_extras_and_of_other_systems_are_not_needed():
    needs = ("click>=8", "absent; extra == 'voice'", "absent; sys_platform == 'win32'")
    about = "".join(f"Requires-Dist: {it}\n" for it in needs)
    assert wheels.read(wheel("9.0.0RC1", about=about)).version == "9.0.0rc1"


def test_phrases_go_in_the_roster_and_are_listed(town, hq, shelter):
    assert send_update(town, PHRASE) is None
    town.carry(hq, shelter)
    assert in_force.phrasebook(shelter).say("place.gym", "ja") == "体育館"
    assert [(it.kind, it.state) for it in standings.list_updates(shelter)] == [
        ("phrases", "applied")
    ]


def test_phrases_are_not_sent_to_some_nodes_or_under_a_warning(town, hq):
    with pytest.raises(Refusal, match="whole town's"):
        send_update(town, PHRASE, roles=["shelter"])
    town.issue(telegram({"320": WARNING}))
    with pytest.raises(Refusal, match="A warning is in force"):
        send_update(town, PHRASE)
    assert hq.roster.phrases == {}


def merged(own, update):
    table = tomllib.loads(update)
    return changes.merge(own, table, changes.check(table, is_for_named_nodes=True))


def test_a_merge_keeps_every_line_that_it_does_not_name():
    own = f'{settings.TEMPLATE}\n[speaker]\noutput = "alsa:hw:1" # 舞台の袖\nvolume = 40 # 夜間\n'
    text = merged(own.encode(), "[speaker]\nvolume = 90\n[signage]\nchime = false").decode()
    assert text == own.replace("40 #", "90 #") + "\n[signage]\nchime = false\n"


@pytest.mark.parametrize(
    "own",
    [
        "",
        "[speaker]\nvolume = 5",
        "speaker.volume = 5\nfm.volume = 3",
        "speaker = { volume = 5 }",
        "[speaker.ranks]\nweather = 2\n[web]\ncheckin = false\n[speaker]\nvolume = 5",
        "[speaker.speaks]\nweather = false",
        "tuners = []",
        'tuners = [{ source = "a.ts" }]',
        '[[tuners]]\nsource = "a.ts"\n[web]\ncheckin = false',
    ],
)
def test_a_merge_lands_in_the_right_table_however_the_file_is_laid_out(own):
    update = '[speaker]\nvolume = 90\nspeaks.tsunami = true\n[[tuners]]\nsource = "b.ts"'
    before = settings.convert(tomllib.loads(own))
    after = settings.convert(tomllib.loads(merged(own.encode(), update).decode()))
    assert (after.speaker.volume, after.speaker.ranks) == (90, before.speaker.ranks)
    assert after.speaker.speaks == before.speaker.speaks | {"tsunami": True}
    assert after.tuners == (*before.tuners, settings.Tuner("b.ts"))
    assert (after.web, after.fm) == (before.web, before.fm)


@pytest.mark.parametrize("encoding", ["cp932", "utf-16", "utf-8-sig"])
def test_a_file_from_notepad_keeps_its_comments(encoding):
    own = "# 体育館\r\n[signage]\r\nseconds = 9\r\n".encode(encoding)
    assert merged(own, "signage.seconds = 20").decode() == "# 体育館\n[signage]\nseconds = 20\n"
    assert merged(own, "signage.seconds = 9") == own


def test_a_device_is_changed_by_its_name_and_the_others_stay():
    own = f'[[devices]]\nkind = "flasher"\nport = "/dev/ttyUSB0"\n{LAMP}rank = 2\n'
    text = merged(own.encode(), f"{LAMP}seconds = 3").decode()
    flasher, lamp = settings.convert(tomllib.loads(text)).devices
    assert (flasher.port, lamp.rank, lamp.seconds) == ("/dev/ttyUSB0", 2, 3)


def test_the_merged_whole_is_checked_and_not_only_the_update():
    own = b'[[devices]]\nkind = "lock"\nport = "/dev/ttyUSB0"'
    with pytest.raises(Refusal) as refused:
        merged(own, '[[devices]]\nkind = "flasher"\nport = "/dev/ttyUSB0"')
    assert refused.value.phrase.key == "equipment.same_channel"
