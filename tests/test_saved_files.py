"""Every reader of people's files, over the same ways of saving one again."""

import json
import textwrap

import pytest

from kit import node as api
from kit.alerts import district_maps, formats, xmlfile
from kit.demo import scenarios
from kit.node import settings
from kit.node.authoring import townbook
from kit.node.membership import introducing
from kit.node.neighbours import by_file
from kit.roll import pfif, sheets, shelter_lists
from kit.trust import join_files
from kit.words import Refusal
from tests import files, neighbours
from tests.town import Town, admit, send, telegram

NAME = "三根のみなと"
SAVINGS = {
    "UTF-8 with a mark": lambda it: it.replace("\n", "\r\n").encode("utf-8-sig"),
    "two marks": lambda it: f"\ufeff{it}".encode("utf-8-sig"),
    "ANSI": lambda it: it.replace("\n", "\r\n").encode("cp932"),
    "UTF-16": lambda it: it.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE with no mark": lambda it: it.encode("utf-16-be"),
    "EUC-JP": lambda it: it.encode("euc_jp"),
    "ISO-2022-JP": lambda it: it.encode("iso2022_jp"),
    "bare CR": lambda it: it.replace("\n", "\r").encode(),
    "^Z at the end": lambda it: f"{it}\x1a".encode(),
}
SHAPE = {"type": "Polygon", "arcs": [[0]], "properties": {"name": NAME}}
RING = [[139.1, 33.1], [139.2, 33.1], [139.2, 33.2], [139.1, 33.1]]
MAP = {"type": "Topology", "objects": {"geodata": SHAPE}, "arcs": [RING]}
PERSON = f"""<?xml version="1.0" encoding="UTF-8"?>\n<pfif xmlns="{pfif.NAMESPACE}"><person>
<person_record_id>a/1</person_record_id><full_name>{NAME}</full_name></person></pfif>"""
DRILL = f"""version = 1\ntitle = {{ ja = "{NAME}", en = "A" }}
[town]\nname = "八丈町"\narea = "134015"\nnodes = [{{ name = "a", role = "shelter" }}]
[[scene]]\nminute = 0\ntitle = {{ ja = "a", en = "a" }}\nsteps = []"""


def headline(_, file):
    return formats.read(xmlfile.parse(file.read_bytes())).headline


def districts(town, file):
    assert townbook.import_districts(town.hq, file) == (1, [])
    return townbook.remove_district(town.hq, "501").name


def phrases(town, file):
    assert townbook.import_phrases(town.hq, file) == 1
    return town.hq.roster.phrases["place.port"]["ja"]


def roll(_, file):
    data = file.read_bytes()
    return (pfif if pfif.is_xml(data) else sheets).read(data, None).people[0].details.name


def shelters(_, file):
    return shelter_lists.read(file.read_bytes())[0][0].name


def map_(_, file):
    data = file.read_bytes()
    assert district_maps.may_be_one(data)
    return district_maps.read(district_maps.pack(data))[0].name


TYPED = {
    "roll": (f"氏名,性別\n{NAME},女\n", roll),
    "PFIF": (PERSON, roll),
    "shelters": (f"名称,定員\n{NAME},9\n", shelters),
    "GeoJSON": (json.dumps({"features": [SHAPE]}, ensure_ascii=False, indent=1), shelters),
    "districts": (f"地区名,コード\n{NAME},501\n", districts),
    "map": (json.dumps(MAP, ensure_ascii=False, indent=1), map_),
    "JMA": (telegram({"320": "52"}, headline=NAME).decode(), headline),
    "L-Alert": (files.l_alert("GeneralInformation", headline=NAME).decode(), headline),
    "CAP": (files.cap("1").decode().replace("Flood 1", NAME), headline),
    "settings": (f'[wifi]\nname = "{NAME}"\n', lambda _, it: settings.load(it.parent).wifi.name),
    "phrases": (f'[place.port]\nja = "{NAME}"\n', phrases),
    "drill": (DRILL, lambda _, it: scenarios.read(it).title.ja),
}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("port"), name=NAME)
    town.add("shelter", "三根小学校")
    yield town
    town.close()


@pytest.fixture
def file(tmp_path):
    return tmp_path / settings.FILE


@pytest.mark.parametrize("reader", TYPED)
def test_a_file_reads_the_same_however_it_was_saved(port, file, reader):
    text, read = TYPED[reader]
    for saving, save in SAVINGS.items():
        file.write_bytes(save(text))
        assert read(port, file) == NAME, saving


@pytest.mark.parametrize("reader", TYPED)
def test_a_damaged_character_is_refused_by_its_line_and_not_read_as_shift_jis(port, file, reader):
    text, read = TYPED[reader]
    file.write_bytes(text.encode().replace("と".encode(), "と".encode()[:2]))
    line = text[: text.index(NAME)].count("\n") + 1
    with pytest.raises(Refusal, match=f"Line {line} is damaged"):
        read(port, file)


def saved_again(file):
    """In each way, and as mail breaks a long line."""
    text = file.read_text("utf-8")
    broken = (textwrap.wrap(it, 998, drop_whitespace=False) for it in text.split("\n"))
    for data in (
        *(it(text) for it in SAVINGS.values()),
        "\n".join(map("\n".join, broken)).encode(),
    ):
        file.write_bytes(data)
        yield file


def test_a_join_file_and_an_introduction_survive_being_saved_again(port):
    member = api.enrol(port.hq, "ferry", "配食車", join := port.path(".join"))
    for file in saved_again(join):
        assert join_files.decode(file.read_bytes())[0].keys.node_id == member.id
    introducing.introduce(port.hq, introduction := port.path(".json"))
    for file in saved_again(introduction):
        assert introducing.read_party(file).name == NAME


def test_a_file_of_guests_survives_being_saved_again(town, other_town):
    neighbours.agree(town, other_town)
    neighbours.agree(other_town, town)
    admit(town.hq, "見本 太郎", origin="134023", consent=True)
    for file in saved_again(neighbours.export(town, other_town)):
        assert by_file.import_(other_town.hq, file).town.name == "八丈町"


def exported(town, text):
    return town.export(send(town.hq, title=NAME, text=text).message)


def test_a_signed_message_that_was_saved_again_verifies_and_is_kept_as_utf8(port):
    shelter = port.nodes[-1]
    for saving, save in SAVINGS.items():
        file = exported(port, f"給水します。\n{saving}")
        file.write_bytes(save(file.read_text("utf-8")))
        taken = api.receive_alert(shelter, file)
        assert (taken.outcome, taken.message.title) == ("new", NAME), saving
        api.export_alert(shelter, taken.message.document_id, file)
        assert NAME in file.read_text("utf-8"), saving


def test_a_signature_that_notepad_broke_is_told_from_one_that_was_altered(port):
    text = (file := exported(port, "𠮷田商店で給水します")).read_text("utf-8")
    file.write_bytes(text.encode("cp932", "replace"))
    with pytest.raises(Refusal, match="Saving it in an editor"):
        api.receive_alert(port.nodes[-1], file)
    file.write_text(text.replace("給水", "断水"), "utf-8")
    with pytest.raises(Refusal, match="altered"):
        api.receive_alert(port.nodes[-1], file)
