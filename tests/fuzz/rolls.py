"""People, as passes, tags, events, forms and files tell of them."""

import base64
import io
import json
import zipfile
from datetime import date
from urllib.parse import parse_qsl

from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from kit.roll import (
    applications,
    beacons,
    birth_dates,
    events,
    passes,
    people,
    pfif,
    sheets,
    shelter_lists,
)
from kit.roll.events import Event, Stamp
from kit.roll.people import Record
from tests.fuzz.scene import CARD
from tests.fuzz.target import Target, real_files, say, text
from tests.town import START

_TODAY = date(2027, 3, 1)
_KEY_ID, _KEY = bytes(4), bytes(range(32))
_ID = "a" * 32
_PASS = passes.write([passes.Holder(_ID, CARD), passes.Holder("b" * 32, CARD)], _KEY_ID, _KEY)
_ROWS = [
    (Record(_ID, CARD.name, CARD.kana, CARD.birth, "b" * 32, present=True, consent=True), "本部"),
    (Record("c" * 32, "見本 花子", needs=("infant",), phone=CARD.phone, consent=True), "本部"),
]
_SHEET = "xl/worksheets/sheet1.xml"
_EDDYSTONE = "0000feaa-0000-1000-8000-00805f9b34fb"


def _pass(data):
    passes.missing(text(data)), passes.is_debris(text(data))
    return passes.read(text(data), {_KEY_ID: _KEY})


def _sealed_pass(data):
    """As any shelter, which has the key, could print it."""
    plain = data[:900] + b"\x80" + bytes(-(len(data[:900]) + 1) % 20)
    header = f"VZ1{len(plain) // 20 + 1:02}".encode()
    return _pass(header + base64.b32encode(_KEY_ID + AESSIV(_KEY).encrypt(plain, [header])))


def _plain_passes():
    plain = AESSIV(_KEY).decrypt(base64.b32decode(_PASS[5:])[4:], [_PASS[:5].encode()])
    return [plain.rpartition(b"\x80")[0]]


def _beacon(data):
    tags = beacons.tags_in({0x4C: data}, {_EDDYSTONE: data})
    assert [beacons.parse(it) for it in tags] == tags
    return tags


def _typed_tag(data):
    tag = beacons.parse(text(data))
    assert beacons.parse(tag) == tag
    return tag


def _history(data):
    lines = events.split(data)
    return people.describe({events.name_of(it): events.decode(it) for it in lines})


def _histories():
    kinds = (events.REGISTERED, events.ARRIVED, events.CORRECTED, events.LEFT, events.UNDONE)
    stamps = (Stamp(1_803_859_200_000, True, "boot", 5), Stamp(0, False, "boot", 9, 7))
    made = (
        Event(1, kind, _ID, _ID, "ab"[step % 2] * 16, _ID, step, stamps[step % 2], CARD)
        for step, kind in enumerate(kinds)
    )
    return [events.join(map(events.encode, made))]


def _listing(read):
    def run(data):
        listing = read(data, _TODAY)
        say(*listing.problems, *listing.notices)
        return listing

    return run


def _csv():
    written = [sheets.write_csv(_ROWS, it) for it in ("ja", "en")]
    return [*written, *real_files("rolls/*.csv", "rolls/*.txt")]


def _pfif():
    return [pfif.write(_ROWS, "example.org", "係", START), *real_files("pfif/*.xml")]


def of_every_format():
    return [*_csv(), *_pfif()]


_WORKBOOK = sheets.write_xlsx(_ROWS, "ja")


def _workbook_part(name):
    """The input is one of a workbook's files, which is then zipped soundly."""
    with zipfile.ZipFile(io.BytesIO(_WORKBOOK)) as whole:
        parts = {it: whole.read(it) for it in whole.namelist()}

    def run(data):
        with zipfile.ZipFile(out := io.BytesIO(), "w") as changed:
            for each, content in (parts | {name: data}).items():
                changed.writestr(each, content)
        return _listing(sheets.read)(out.getvalue())

    return Target(run, lambda: [parts[name]])


def _shelters(data):
    sites, problems = shelter_lists.read(data)
    say(*problems)
    return sites


def shelter_files():
    point = {"type": "Point", "coordinates": [139.8, 33.1]}
    feature = {"type": "Feature", "geometry": point, "properties": {"名称": "三根小学校"}}
    return [
        "名称,緯度,経度,想定収容人数\n三根小学校,33.1187,139.8032,400\n".encode(),
        json.dumps({"type": "FeatureCollection", "features": [feature]}).encode(),
        *real_files("shelters/*134015.json", "shelters/open*.csv"),
    ]


def _form(data):
    return applications.read(dict(parse_qsl(text(data))), "token", _TODAY)


def _forms():
    said = {"name": CARD.name, "kana": CARD.kana, "birth": "S25.4.1", "sex": "male"}
    fields = {applications.field_name(key, 1): it for key, it in said.items()}
    return [
        "&".join(f"{key}={it}" for key, it in (fields | {"phone": CARD.phone}).items()).encode()
    ]


TARGETS = {
    "pass": Target(_pass, lambda: [_PASS.encode()]),
    "pass-sealed": Target(_sealed_pass, _plain_passes),
    "beacon": Target(_beacon, lambda: [b"\2\x15" + bytes(range(21)), bytes(20)], ()),
    "typed-tag": Target(_typed_tag, lambda: [CARD.tag.encode(), b"0" * 32 + b" major 1 minor 0x2"]),
    "events": Target(_history, _histories),
    "birth-date": Target(
        lambda it: birth_dates.parse(text(it), _TODAY, serials=True),
        lambda: [it.encode() for it in ("S25.4.1", "平成元年一月八日", "1950-04-01", "18354")],
    ),
    "csv": Target(_listing(sheets.read), _csv),
    "xlsx": Target(_listing(sheets.read), lambda: [_WORKBOOK, *real_files("rolls/*.xlsx")]),
    "xlsx-sheet": _workbook_part(_SHEET),
    "xlsx-book": _workbook_part("xl/workbook.xml"),
    "xlsx-styles": _workbook_part("xl/styles.xml"),
    "pfif": Target(_listing(pfif.read), _pfif),
    "shelter-list": Target(_shelters, shelter_files),
    "check-in-form": Target(_form, _forms, ()),
}
