import base64
import gzip
import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from kit import node as api
from kit.alerts import district_maps, topology
from kit.alerts.message import Attachment
from kit.node.authoring import previews
from kit.node.messaging import attachments
from kit.web.maps import district_svg
from kit.web.plotting import Box
from kit.words import Refusal
from tests import files
from tests.alerts.maps import EAST, WEST, district, topojson
from tests.town import lift, send, update


def steps(ring):
    return [(round((x - 139.8) * 1000), round((y - 33.1) * 1000)) for x, y in ring]


def states(data, regions=()):
    return {
        it.name: it.grade and ("lifted" if it.grade.lifted else it.grade.name)
        for it in district_maps.read(data, regions)
    }


def labels(svg):
    found = etree.fromstring(svg).iterfind(".//{*}g[@font-weight]")
    return {tuple(it.itertext()): Box(*(float(it[0].get(n)) for n in Box._fields)) for it in found}


@pytest.fixture
def map_file(town):
    (file := town.path(".topojson")).write_bytes(topojson())
    return file


def test_shared_and_reversed_arcs_and_holes_become_closed_rings():
    west, east = district_maps.read(gzip.compress(topojson()))
    [(outline, hole)], [(neighbour,)] = west.polygons, east.polygons
    assert steps(outline) == [(10, 0), (10, 10), (0, 10), (0, 0), (10, 0)]
    assert steps(hole) == [(4, 4), (4, 6), (6, 6), (4, 4)]
    assert steps(neighbour) == [(10, 0), (20, 0), (20, 10), (10, 10), (10, 0)]
    assert (west.name, west.grade.level) == ("大賀郷", 4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16"])
def test_a_towns_own_plain_boundaries_are_read_however_they_were_saved(encoding):
    ring = [[139.8, 33.1, 5], [139.9, 33.1, 5], [139.9, 33.2, 5], [139.8, 33.1, 5]]
    polygon = {"type": "Polygon", "arcs": [[0]], "properties": {"S_NAME": "末吉"}}
    text = topojson(polygon, {"type": None}, arcs=[ring], transform=None).decode()
    data = text.replace("geodata", "towns").encode(encoding)
    [found] = district_maps.read(district_maps.pack(data))
    assert district_maps.may_be_one(data)
    assert (found.name, found.grade, found.polygons[0][0][2]) == ("末吉", None, (139.9, 33.2))


def test_old_words_are_todays_and_the_gravest_is_painted_last():
    data = topojson(
        district("a", [[3]], "災害発生情報", **{"z-index": 1}),
        district("b", [[3]], "避難勧告", **{"z-index": "41"}),
        district("c", [[3]], "避難指示", **{"z-index": 40}),
        district("d", [[3]], "避難準備"),
        district("e", [[3]], state="解除", **{"z-index": 99}),
    )
    assert list(states(data).items()) == [
        ("e", "lifted"), ("d", "elderly"), ("c", "evacuate"), ("b", "evacuate"), ("a", "emergency"),
    ]  # fmt: skip


BAD = {
    "cut short": (gzip.compress(topojson())[:-20], "unreadable"),
    "zip bomb": (gzip.compress(b" " * (topology.MAX_BYTES + 1), 1), "too_detailed"),
    "deep": (b'{"a":' + b"[" * 100_000, "unreadable"),
    "GeoJSON": (b'{"type": "FeatureCollection", "features": []}', "not_topology"),
    "no such arc": (topojson(district("a", [[-5]])), "unreadable"),
    "one arc again and again": (
        topojson(district("a", [[0] * 1000]), arcs=[[[0, 1]] * 1000]),
        "too_detailed",
    ),
    "metres": (topojson(transform={"scale": [1, 1], "translate": [-5e4, 9e4]}), "not_degrees"),
    "overflow": (topojson(transform={"scale": [1e308, 1], "translate": [0, 0]}), "not_degrees"),
    "misspelt": (topojson(WEST, EAST | {"type": "multipolygon"}), "unreadable"),
    "only a line": (topojson({"type": "LineString", "arcs": [0]}), "no_districts"),
}


@pytest.mark.parametrize(("data", "cause"), BAD.values(), ids=BAD)
def test_a_bad_map_is_refused_with_its_cause(data, cause):
    with pytest.raises(Refusal) as refused:
        district_svg(data)
    assert refused.value.phrase.key == f"map.{cause}"


_NUMBERS = st.integers(-4, 4) | st.floats(-90, 90)


@settings(max_examples=60)
@given(
    st.lists(st.lists(st.lists(_NUMBERS, min_size=2, max_size=3), max_size=5), min_size=2),
    st.lists(st.lists(st.integers(-2, 2), max_size=3), max_size=2),
    st.text() | st.none() | st.lists(st.integers()),
)
def test_any_map_is_drawn_or_refused(arcs, rings, name):
    try:
        svg = district_svg(topojson(district(name, rings, name), arcs=arcs))
    except Refusal as refusal:
        assert refusal.say("ja")
    else:
        assert etree.fromstring(svg).get("viewBox")


def test_the_picture_tells_each_state_in_words_and_a_name_stays_text():
    svg = district_svg(topojson(WEST, district("<script>\0", [[2, -1]], state="解除")))
    root = etree.fromstring(svg)
    assert set(labels(svg)) == {("大賀郷", "避難指示"), ("<script>", "解除")}
    assert {"Evacuation order", "Lifted", "北 N", "200 m"} <= set(root.itertext())
    assert root.find(".//{*}pattern[@id='evacuate']/{*}rect").get("fill") == "#AA00AA"
    assert not root.xpath("//@style | //*[local-name()='style' or local-name()='script']")


def test_a_crowded_map_is_small_names_the_gravest_and_no_labels_overlap():
    turns = [it * math.tau / 300 for it in range(301)]
    arcs = [
        [[x * 30 + 14 * math.cos(it), y * 30 + 14 * math.sin(it)] for it in turns]
        for x in range(12)
        for y in range(12)
    ]
    mild = (district(f"第{it}地区", [[it]], "高齢者等避難") for it in range(1, len(arcs)))
    svg = district_svg(topojson(district("港", [[0]], "緊急安全確保"), *mild, arcs=[
        [[139 + x / 1e4, 33 + y / 1e4] for x, y in arc] for arc in arcs
    ], transform=None))  # fmt: skip
    assert len(svg) < 200_000
    assert ("港", "緊急安全確保") in labels(svg) and b"Some names are left out" in svg
    assert not any(one.overlaps(other) for one, other in combinations(labels(svg).values(), 2))


def test_a_map_that_staff_attach_follows_every_later_revision(town, hq, shelter, map_file):
    def shown():
        town.carry(hq, shelter)
        [alert] = api.list_alerts(shelter)
        [attached] = alert.message.attachments
        assert (attached.media_type, attached.is_map) == (district_maps.MEDIA_TYPE, True)
        return states(attachments.read(shelter, attached), alert.message.regions)

    order = send(
        hq, "evacuate", hazard="flood", districts=["三根", "大賀郷"], attachments=[(map_file, "")]
    ).message.document_id
    assert shown() == {"三根": "evacuate", "大賀郷": "evacuate"}
    lift(hq, order, "大賀郷")
    update(hq, order, template="emergency", districts=["三根"])
    assert shown() == {"三根": "emergency", "大賀郷": "lifted"}
    update(hq, order, withdrawn=["大賀郷"], reason="誤り")
    assert shown() == {"三根": "emergency", "大賀郷": None}
    update(hq, order, template="elderly", districts=["全域"])
    assert shown() == {"三根": "emergency", "大賀郷": "elderly"}


def test_staff_and_evacuees_are_told_when_the_map_lacks_a_district(hq, map_file):
    request = api.Request(
        "evacuate", hazard="flood", districts=["三根", "末吉"], attachments=[(map_file, "")]
    )
    draft = api.draft_alert(hq, request)
    [caution] = previews.cautions(hq, draft, "en")
    assert "no district named 末吉," in caution.say("en")
    assert b"Not all listed districts" in district_svg(draft.contents[0], draft.message.regions)


def test_an_imported_orders_map_reaches_a_shelter(town, hq, shelter):
    data = gzip.compress(topojson())
    after = f"""<e:contentObject>{files.values("contentKeyword", "ev:attachmentPath", "a.gz")}
<e:nonXMLContent><e:mimeType>application/x-topo+json+gz</e:mimeType>
<e:contentData>{base64.encodebytes(data).decode()}</e:contentData>
</e:nonXMLContent></e:contentObject>"""
    body = files.order(("避難指示", "発令", "三根"))
    town.issue(files.l_alert("EvacuationOrder", body, after=after))
    town.carry(hq, shelter)
    [attached] = api.list_alerts(shelter, everything=True)[0].message.attachments
    assert district_maps.is_map(attached) and attachments.read(shelter, attached) == data
    assert not district_maps.is_map(Attachment("a.png", "image/png", is_map=True))
