"""Whatever a command reads."""

import gzip
import io
import json
import os
import threading
import wave
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from kit.alerts import formats, phrasebook, topology
from kit.alerts.lalert import descriptors, envelope
from kit.demo import scenarios
from kit.devices import qr, sound_files
from kit.node import settings
from kit.node.air import sources
from kit.node.authoring import townbook
from kit.node.messaging import attachments
from kit.node.neighbours import by_file
from kit.node.places import sites
from kit.node.rolls import roll_files, scanning
from kit.node.updates import parts, wheels
from kit.roll import pfif
from kit.trust import introductions, join_files, ticket_files
from kit.words import Refusal, delimited, grids, safe_xml, tables, toml_files, workbooks
from tests.limits.trials import HOME, accepted, refused, run, saved, too_large, trial
from tests.node.updates.workshop import wheel
from tests.town import send, telegram

WARNING = telegram({"320": "51"})
ATTACH = "alert send --title 給水 --text 三時から --attach"
PNG = b"\x89PNG\r\n\x1a\n"


def with_body(more):
    return saved("message.xml", WARNING.replace(b"<Body>", b"<Body>" + more))


def gzip_bomb():
    """10 GB, in members that are each packed once."""
    return gzip.compress(b" " * 10**6) * 10**4


def workbook(change, part="xl/worksheets/sheet1.xml"):
    plain = zipfile.ZipFile(io.BytesIO(workbooks.write([["氏名"], ["見本 太郎"]], "名簿")))
    with zipfile.ZipFile("roll.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as changed:
        for name in plain.namelist():
            changed.writestr(name, change(plain.read(name)) if name == part else plain.read(name))
    return "roll.xlsx"


def endless_pipe(piece):
    def pour():
        with suppress(BrokenPipeError), Path("pipe").open("wb", buffering=0) as pipe:
            while True:
                pipe.write(piece)

    os.mkfifo("pipe")
    threading.Thread(target=pour, daemon=True).start()
    return "pipe"


@trial("a message's file, before or after gzip", safe_xml.MAX_BYTES)
def test_a_message_too_large_is_refused_from_a_device_a_pipe_or_a_bomb(hq):
    too_large(safe_xml.MAX_BYTES, "alert import", "alert receive")
    refused("16 MiB", "alert inspect", endless_pipe(b"<a>" * 20_000))
    refused("16 MiB", "alert import", saved("bomb.xml.gz", gzip_bomb()))
    refused("not well formed", "alert import", saved("openings.xml", "<?xml " * 500_000))


@trial("XML: depth; tags", safe_xml.MAX_DEPTH, safe_xml.MAX_TAGS)
def test_xml_too_deep_or_of_too_many_tags_is_refused(hq):
    def nested(depth):  # below Report and Body
        return with_body(b"<a>" * (depth - 2) + b"</a>" * (depth - 2))

    accepted("alert inspect", nested(safe_xml.MAX_DEPTH))
    refused("limit of 256", "alert import", nested(safe_xml.MAX_DEPTH + 2))
    refused("1000000 tags", "alert import", with_body(b"<a/>" * safe_xml.MAX_TAGS))


@trial("XML: one element's text", safe_xml.MAX_TEXT_MEGABYTES)
def test_an_element_too_long_is_refused(hq):
    text = b"x" * (safe_xml.MAX_TEXT_MEGABYTES * 10**6 + 1)
    refused("limit of 10 MB", "alert import", with_body(b"<a>%s</a>" % text))


@trial("messages in one file", formats.MAX_MESSAGES)
def test_none_is_issued_from_a_file_of_too_many_messages(hq):
    many = WARNING.partition(b"?>")[2] * (formats.MAX_MESSAGES + 1)
    refused("1000 messages", "alert import", saved("many.xml", b"<a>%s</a>" % many))


@trial("a document's ID", envelope.MAX_DOCUMENT_ID)
def test_a_message_whose_id_is_too_long_is_refused(hq):
    document = send(hq, title="給水", text="三時から").message.document_id
    accepted("alert export", document, "--out", sent := Path("message.xml"))
    longer = sent.read_text("utf-8").replace(document, "a" * (envelope.MAX_DOCUMENT_ID + 1))
    refused("documentID", "alert import", saved("message.xml", longer))


@trial("an L-Alert descriptor", descriptors.MAX_CHARACTERS)
def test_a_descriptor_too_long_is_refused():
    longest = '{"id": "a"}'.ljust(descriptors.MAX_CHARACTERS)
    assert descriptors.read(longest, descriptors.Consumer).id == "a"
    with pytest.raises(Refusal, match="20000 characters"):
        descriptors.read(f"{longest} ", descriptors.Consumer)


@trial("attachments that staff add", attachments.MAX_PER_MESSAGE, attachments.MAX_BYTES)
def test_attachments_too_many_or_too_large_are_refused(hq):
    too_large(attachments.MAX_BYTES, ATTACH)
    count = attachments.MAX_PER_MESSAGE
    first, *more = (saved(f"{it}.png", PNG + bytes(it)) for it in range(count + 1))
    more = [f"--attach={it}" for it in more]
    refused("16 attachments", ATTACH, first, *more)
    accepted(ATTACH, first, *more[1:])


@trial(
    "a map of districts",
    topology.MAX_BYTES,
    topology.MAX_POINTS,
    topology.MAX_SHAPES,
    topology._MAX_DEPTH,
)
def test_a_map_too_detailed_is_refused(hq):
    def drawn(shapes, points, depth=2):
        shape = {"type": "Polygon", "arcs": [[0] * (points // 1000)]}
        objects = {"a": {"type": "GeometryCollection", "geometries": [shape] * shapes}}
        for _ in range(depth - 2):
            objects = {"a": {"type": "GeometryCollection", "geometries": [objects["a"]]}}
        arcs = [[[139, 33]] * 1000]
        return json.dumps({"type": "Topology", "objects": objects, "arcs": arcs})

    for content in (
        gzip.compress(b'{"type": "Topology"') + gzip.compress(b" " * 10**6) * 1000,
        drawn(1, topology.MAX_POINTS + 1000),
        drawn(topology.MAX_SHAPES + 1, 0),
        drawn(1, 1000, topology._MAX_DEPTH + 1),
    ):
        refused("500000", ATTACH, saved("map.topojson", content))


@trial("a sound to be played", sound_files.MAX_SECONDS)
def test_a_small_file_of_a_long_sound_is_not_unpacked():
    def silence(seconds):
        with wave.open(file := io.BytesIO(), "wb") as sound:
            sound.setparams((1, 1, 4000, 0, "NONE", ""))
            sound.writeframes(bytes(4000 * seconds))
        return file.getvalue()

    assert len(sound_files.decode(silence(sound_files.MAX_SECONDS))[0]) == 4000 * 180
    with pytest.raises(Refusal, match="180 seconds"):
        sound_files.decode(silence(sound_files.MAX_SECONDS + 1))


@pytest.mark.drill
@trial("a roll to import; its tags, as PFIF", roll_files._MAX_BYTES, pfif._MAX_TAGS)
def test_a_roll_too_large_is_refused(hq):
    too_large(roll_files._MAX_BYTES, "roll import")
    tags = b"<pfif>%s</pfif>" % (b"<a/>" * pfif._MAX_TAGS)
    refused("4000000 tags", "roll import", saved("roll.xml", tags))


@pytest.mark.drill
@trial("a workbook", workbooks.MAX_UNPACKED_BYTES, safe_xml.MAX_TAGS, workbooks._MAX_MERGED_CELLS)
def test_a_small_workbook_that_stands_for_a_huge_one_is_refused(hq):
    words = "256 MiB"
    refused(words, "roll import", workbook(lambda it: it.ljust(workbooks.MAX_UNPACKED_BYTES)))
    refused(
        "1048576 rows", "roll import", workbook(lambda it: it.replace(b'r="2"', b'r="999999999"'))
    )
    cells, styles = b"<c/>" * 2 * 10**7 + b"</row>", b"<xf/>" * 2 * 10**7 + b"</cellXfs>"
    refused(words, "roll import", workbook(lambda it: it.replace(b"</row>", cells, 1)))
    refused(
        words,
        "roll import",
        workbook(lambda it: it.replace(b"</cellXfs>", styles), "xl/styles.xml"),
    )
    areas = b'<mergeCell ref="A1:XFD2"/>' * (workbooks._MAX_MERGED_CELLS // grids.MAX_COLUMNS)
    merged = b"</sheetData><mergeCells>%s</mergeCells>" % areas
    refused(words, "roll import", workbook(lambda it: it.replace(b"</sheetData>", merged)))
    claim = b'<dimension ref="A1:XFD1048576"/><sheetViews'
    accepted("roll import", workbook(lambda it: it.replace(b"<sheetViews", claim)))


@pytest.mark.drill
@trial("any table", grids.MAX_ROWS, grids.MAX_COLUMNS, grids.MAX_CELLS, delimited.MAX_LINE)
def test_a_table_too_long_or_too_wide_is_refused(hq):
    for words, content in (
        ("1048576 rows", "氏名\n" + "a\n" * 30 * 10**6),
        ("16384 columns", "氏名" + "," * 999_000),
        ("10000000 cells", "氏名,住所\n" + ("a" + "," * 999 + "\n") * 10_001),
        ("1000000 characters", "," * 10**8),
    ):
        refused(words, "roll import", saved("roll.csv", content))
    refused("1048576 rows", "shelter import", saved("list.json", "[" + "{}," * 5 * 10**6 + "{}]"))
    ruled = "氏名,住所\n見本 太郎,三根\n" + ("," * 999 + "\n") * 10_001
    accepted("roll import", saved("roll.csv", ruled))


@trial("the row that has a table's headings", tables._MOST_ROWS_ABOVE)
def test_headings_too_far_down_are_not_found(hq):
    table = "前書き\n" * (tables._MOST_ROWS_ABOVE - 1) + "氏名,住所\n見本 太郎,三根\n"
    refused("column", "roll import", saved("roll.csv", f"前書き\n{table}"))
    accepted("roll import", saved("roll.csv", table))


@trial("TOML: depth", toml_files.MAX_DEPTH)
def test_toml_too_deep_is_refused_however_it_nests(hq):
    inline = "a = " + "{ a.a.a.a.a.a.a.a.a.a = " * 200 + "1" + "}" * 200
    for content in ("a" + ".a" * 200_000 + " = 1", "a = " + "[" * 100_000, inline):
        refused("32 levels", "phrases import", saved("deep.toml", content))
    assert toml_files.parse(b"a" + b".a" * 31 + b' = "' + b".a" * 99 + b'"')


@trial("a shelter list", sites._MAX_FILE_BYTES, sites.MAX_SITES, sites._MAX_ADDRESS)
def test_a_shelter_list_too_long_is_refused(hq):
    too_large(sites._MAX_FILE_BYTES, "shelter import")
    rows = "".join(f"避難所{it}\n" for it in range(sites.MAX_SITES + 1))
    refused("5000 shelters", "shelter import", saved("list.csv", f"名称\n{rows}"))
    row = "避難所," + "町" * (sites._MAX_ADDRESS + 1)
    assert "200 characters" in run("shelter import", saved("list.csv", f"名称,住所\n{row}"))[1]
    refused("JSON", "shelter import", saved("deep.json", '[{"a":' * 100_000))


@pytest.mark.drill
@trial("a district list", townbook.MAX_FILE_BYTES, townbook.MAX_DISTRICTS)
def test_a_district_list_too_long_is_refused(hq):
    too_large(townbook.MAX_FILE_BYTES, "district import")
    rows = "".join(f"地区{it},{it}\n" for it in range(1, townbook.MAX_DISTRICTS + 1))
    accepted("district import", saved("list.csv", f"name,code\n{rows}"))
    refused("9999 districts", "district add 三根")


@trial("a phrase file; a phrase", townbook.MAX_FILE_BYTES, phrasebook.MAX_PHRASE)
def test_phrases_too_long_are_refused(hq):
    too_large(townbook.MAX_FILE_BYTES, "phrases import")
    long = f'[page.failed]\nja = "{"あ" * (phrasebook.MAX_PHRASE + 1)}"'
    refused("500 characters", "phrases import", saved("long.toml", long))


@trial("a picture of passes", scanning._MAX_PICTURE_BYTES, qr._MAX_PIXELS)
def test_a_picture_too_large_is_refused(hq):
    from PIL import Image

    too_large(scanning._MAX_PICTURE_BYTES, "roll scan")
    Image.new("1", (8000, qr._MAX_PIXELS // 8000 + 1)).save("bomb.png", compress_level=1)
    refused("40 million", "roll scan bomb.png")


@trial("a join file", join_files.MAX_BYTES)
def test_a_join_file_too_large_makes_no_home():
    too_large(join_files.MAX_BYTES, "join")


@trial(
    "an introduction; a ticket; a file of guests",
    introductions.MAX_BYTES,
    ticket_files.MAX_BYTES,
    by_file._MAX_BYTES,
)
def test_a_file_too_large_from_beyond_the_town_is_refused(hq):
    too_large(introductions.MAX_BYTES, "neighbour add", "prefecture name")
    too_large(ticket_files.MAX_BYTES, "backbone join")
    too_large(by_file._MAX_BYTES, "neighbour import")


@trial("`tasuki.toml`", settings.MAX_BYTES)
def test_settings_too_large_are_refused(hq):
    (HOME / settings.FILE).write_bytes(b"#" * settings.MAX_BYTES)
    assert settings.load(HOME) == settings.Settings()
    (HOME / settings.FILE).write_bytes(b"#" * (settings.MAX_BYTES + 1))
    with pytest.raises(Refusal, match="1 MiB"):
        settings.load(HOME)


@trial("an update: its file; its settings", parts.MAX_BYTES, parts.PART_BYTES)
def test_an_update_too_large_is_refused(hq):
    too_large(parts.MAX_BYTES, "update send")
    long = "[signage]\nlanguages = [" + '"ja",' * (parts.PART_BYTES // 5) + "]"
    refused("48 KiB", "update send", saved("long.toml", long))


@pytest.mark.drill
@trial("an update's wheel, unpacked", wheels._MOST_UNPACKED_BYTES, wheels._MOST_FILES)
def test_a_wheel_that_unpacks_to_too_much_is_refused(hq):
    with zipfile.ZipFile(saved("bomb.whl", wheel()), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("kit/large.py", bytes(wheels._MOST_UNPACKED_BYTES))
    refused("64 MiB", "update send bomb.whl")
    many = {f"kit/m{it}.py": "" for it in range(wheels._MOST_FILES)}
    refused("10000 files", "update send", saved("many.whl", wheel(files=many)))


@trial("a drill's scenario", scenarios._MAX_BYTES, scenarios._MOST_NODES)
def test_a_scenario_too_large_is_refused():
    too_large(scenarios._MAX_BYTES, "drill play")
    nodes = '{ name = "a", role = "shelter" },' * (scenarios._MOST_NODES + 1)
    text = f'version = 1\n[town]\nname = "町"\narea = "134015"\nnodes = [{nodes}]'
    refused("<= 20", "drill play", saved("drill.toml", text))


@pytest.mark.drill
@trial("a pipe or a tuner that brings no packet", sources._MOST_STRAY_BYTES)
def test_an_endless_pipe_that_is_no_stream_is_given_up_on(hq):
    for command in ("broadcast probe -", "broadcast receive -"):
        os.dup2(os.open(endless_pipe(bytes(2**16)), os.O_RDONLY), 0)
        Path("pipe").unlink()
        refused("not an MPEG transport stream", command)
