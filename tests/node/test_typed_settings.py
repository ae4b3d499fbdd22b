"""TOML as it is typed in Notepad, through an IME."""

from pathlib import Path

import pytest

from images.system import role
from kit import node as api
from kit.demo import scenarios
from kit.node import files, settings
from kit.node.authoring import townbook
from kit.node.membership import join_sticks
from kit.node.updates import changes, sending
from kit.words import Refusal

PLAIN = """[wifi]\nname = "Ａ棟 #1"\n[web]\ncheckin = false\n[signage]\nlayout = "band"
[[devices]]\nkind = "flasher"\nport = "/dev/ttyUSB0"\nchannel = 2"""
TYPED = [
    """［ｗｉｆｉ］\n\u3000name\u3000＝\u3000”Ａ棟 #1”\u3000＃ it's "ours
[web]\ncheckin\xa0= ｆａｌｓｅ
「signage」\nlayout = "ｂａｎｄ”
[[devices]]\nkind = ’flasher’\nport = “/dev/ttyUSB0”\nchannel = ２""",
    """[WiFi]\nName = "Ａ棟 #1"\n[WEB]\nCheckin = False\n[Signage]\nlayout = "Band"
[[Devices]]\nKind = "Flasher"\nport = "/dev/ttyUSB0"\nchannel = "２\"""",
]


def read(text):
    return settings.convert(settings.parse(text.encode()))


@pytest.mark.parametrize("text", TYPED, ids=["IME", "letter case"])
def test_settings_read_the_same_however_they_were_typed(text, tmp_path):
    assert read(text) == read(PLAIN)
    assert (read(text).wifi.name, read(text).devices[0].channel) == ("Ａ棟 #1", 2)
    (tmp_path / settings.FILE).write_text(text)
    assert role.read(tmp_path, "shelter").wifi.name == "Ａ棟 #1"


@pytest.mark.parametrize("text", TYPED, ids=["IME", "letter case"])
def test_an_update_is_laid_over_them_and_doubles_nothing(text):
    update = {"web": {"checkin": True}, "devices": [{"kind": "flasher", "port": "/dev/x"}]}
    merged = changes.merge(text.encode(), update, changes.check(update, is_for_named_nodes=True))
    after = read(merged.decode())
    assert (after.web.checkin, [it.port for it in after.devices]) == (True, ["/dev/x"])


def test_an_update_travels_plainly_spelt_and_letter_case_lets_no_secret_out(town, hq):
    (file := town.path()).write_text('[Signage]\nLayout = "BAND"\nseconds = "９"')
    assert sending.check(hq, file).data == b'{"signage":{"layout":"band","seconds":9}}'
    file.write_text('[WiFi]\nPassword = "12345678"')
    with pytest.raises(Refusal, match=r"wifi\.password holds a secret"):
        sending.check(hq, file)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[ferry]\nfolders = ["D:\\tasuki\\new"]', "ferry.folders, a backslash"),
        ('[wifi]\npassword = "hunter\\2"', "line 2, a backslash"),
        ("[wifi]\n\npassword = hunter2", "line 3 cannot be read. Put text in quotes"),
        ("[web]\n[wifi]\n[Web]", "Line 3 repeats"),
        ("version = " + "9" * 5000, "not valid TOML"),
    ],
    ids=range(5),
)
def test_a_slip_is_named_with_its_fix_and_no_password(text, cause):
    with pytest.raises(Refusal, match=cause) as caught:
        read(text)
    assert "hunter" not in str(caught.value)


def test_phrases_and_drills_are_blind_to_case_too(town, hq):
    (file := town.path()).write_text('[Place.Port]\nJA ＝ ”港”\nzh-hans = "港口"')
    assert sending.check(hq, file).kind == "phrases"
    townbook.import_phrases(hq, file)
    assert hq.roster.phrases == {"place.port": {"ja": "港", "zh-Hans": "港口"}}
    ours = scenarios.find("island")
    text = ours.path.read_text("utf-8").replace('do = "ferry"', 'Do = "Ferry"')
    file.write_text(text.replace('"shelter"', '"Shelter"'))
    assert (scenarios.read(file).town, scenarios.read(file).scenes) == (ours.town, ours.scenes)


def test_settings_that_notepad_named_txt_are_taken_from_beside_a_join_file(hq, tmp_path):
    (stick := tmp_path / "stick").mkdir()
    api.enrol(hq, "shelter", "三根小学校", stick / "a.join")
    (stick / "Tasuki.toml.txt").write_text(PLAIN)
    join_sticks.join(tmp_path / "new", stick / "a.join")
    assert settings.load(tmp_path / "new") == read(PLAIN)


def test_a_transmitters_hex_may_still_run_over_lines():
    fm = read('[fm]\nkey = "bytes"\non = """\nA0 01\n01 A2\n"""\noff = "A0\t01"').fm
    assert (bytes.fromhex(fm.on), bytes.fromhex(fm.off)) == (b"\xa0\x01\x01\xa2", b"\xa0\x01")


def test_a_few_half_width_kana_from_notepad_are_not_taken_for_another_encoding(tmp_path):
    (tmp_path / settings.FILE).write_text('[wifi]\nname = "ｲﾉｳｴ"\n', "cp932")
    assert settings.load(tmp_path).wifi.name == "ｲﾉｳｴ"


def test_a_folder_may_begin_with_a_tilde_that_names_no_user():
    assert files.typed_path("~受信") == Path("~受信")
