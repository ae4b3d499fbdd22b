import io
import random
import re
import string
import struct
import subprocess
import sys
import zlib
from contextlib import suppress

import pytest
import qrcode
from lxml import etree
from PIL import Image, ImageDraw, ImageFilter, ImageOps

from kit.devices import qr
from kit.words import Refusal
from tests import needs

JAPANESE = ["東京 café", "髙橋 さくら", "é"]


def text_of(length, seed=0):
    return "".join(random.Random(seed).choices(string.ascii_uppercase + string.digits, k=length))


PASS = text_of(69)


def drawn(text, side=200):
    return Image.open(io.BytesIO(qr.png(text))).convert("L").resize((side, side))


def saved(picture, kind="PNG", **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


@pytest.fixture
def zbar():
    needs.library("*/libzbar.so.0", "libzbar0")


@pytest.fixture(params=["pyzbar", "zxing"])
def one_library(request, monkeypatch):
    if request.param == "pyzbar":
        request.getfixturevalue("zbar")
        monkeypatch.setattr(qr, "_by_zxing", lambda _: [])
    else:
        monkeypatch.setattr(qr, "_pyzbar", lambda: None)


@pytest.mark.parametrize("length", [69, 1477])
def test_either_library_reads_the_shortest_and_the_longest_pass(one_library, length):
    assert qr.read(qr.png(text_of(length))) == [text_of(length)]


@pytest.mark.parametrize(("length", "millimetres"), [(69, 30), (1477, 64.5)])
def test_a_pass_printed_at_its_stated_size_is_read_from_a_blurred_scan(length, millimetres):
    root = etree.fromstring(qr.svg(text_of(length)))
    assert root.get("width") == f"{millimetres}mm"
    page = Image.new("L", (int(root[0].get("width")),) * 2, root[0].get("fill"))
    for x, y, run in (map(int, it) for it in re.findall(r"M(\d+) (\d+)h(\d+)", root[1].get("d"))):
        ImageDraw.Draw(page).line((x, y, x + run - 1, y), root[1].get("fill"))
    at_300_dpi = page.resize((round(millimetres / 25.4 * 300),) * 2, Image.Resampling.NEAREST)
    scan = at_300_dpi.rotate(7, expand=True, fillcolor=255).filter(ImageFilter.GaussianBlur(1))
    assert qr.read(saved(scan, "JPEG", quality=60)) == [text_of(length)]


def test_text_that_no_code_can_hold_is_refused():
    with pytest.raises(Refusal, match="5000 characters"):
        qr.svg("A" * 5000)


def test_every_photo_in_the_corpus_is_read():
    photos = sorted(needs.corpus("qr").glob("*.png"))
    assert photos
    for photo in photos:
        assert qr.read(photo.read_bytes()) == [photo.with_suffix(".txt").read_bytes().decode()], (
            photo
        )


def test_every_code_on_a_photographed_sheet_is_read_once():
    texts = [text_of(69, seed) for seed in range(11)]
    sheet = Image.new("L", (900, 1200), 255)
    for place, text in enumerate([*texts, texts[0]]):
        sheet.paste(drawn(text), (50 + place % 3 * 300, 50 + place // 3 * 300))
    photo = sheet.rotate(5, Image.Resampling.BILINEAR, expand=True).point(lambda it: 40 + it * 0.6)
    assert sorted(qr.read(saved(photo, "JPEG"))) == sorted(texts)


def test_a_code_that_only_zxing_sees_is_not_lost_beside_one_that_zbar_sees():
    sheet = Image.new("L", (200, 400))
    sheet.paste(drawn("TOP"), (0, 0))
    sheet.paste(ImageOps.invert(drawn("INVERTED")), (0, 200))
    assert qr.read(saved(sheet)) == ["TOP", "INVERTED"]


def test_a_photo_is_turned_as_its_exif_says():
    sheet = Image.new("L", (200, 400))
    sheet.paste(drawn("TOP"), (0, 0))
    sheet.paste(drawn("BOTTOM"), (0, 200))
    exif = Image.Exif()
    exif[0x0112] = 3
    assert qr.read(saved(sheet.rotate(180), "JPEG", exif=exif)) == ["TOP", "BOTTOM"]
    assert len(qr.read(saved(sheet, "JPEG", exif=b"Exif\0\0MM\0*broken"))) == 2


@pytest.mark.parametrize("text", JAPANESE)
def test_japanese_is_not_garbled(one_library, text):
    assert qr.read(qr.png(text)) == [text]


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_japanese_is_given_once_when_the_libraries_disagree(encoding):
    picture = qrcode.make("髙橋".encode(encoding)).get_image().convert("L")
    assert qr.read(saved(picture)) == ["髙橋"]
    assert qr.read_frame(picture.tobytes(), *picture.size) == ["髙橋"]


@pytest.mark.parametrize("ink", ["black", "white"])
@pytest.mark.parametrize("mode", ["RGBA", "LA", "P"])
def test_a_code_on_a_transparent_ground_is_read(ink, mode):
    picture = Image.new("RGBA", (200, 200), ink)
    picture.putalpha(ImageOps.invert(drawn(PASS)))
    assert qr.read(saved(picture.convert(mode))) == [PASS]


@pytest.mark.parametrize(
    ("kind", "mode"),
    [("JPEG", "CMYK"), ("GIF", "P"), ("WEBP", "RGB"), ("TIFF", "1"), ("BMP", "RGB")],
)
def test_the_usual_kinds_of_picture_are_read(kind, mode):
    assert qr.read(saved(drawn(PASS, 410).convert(mode), kind)) == [PASS]


def test_a_scan_with_sixteen_bits_of_grey_is_read():
    deep = drawn(PASS).convert("I").point(lambda level: level * 200 + 5000).convert("I;16")
    assert qr.read(saved(deep)) == [PASS]


def test_a_photo_of_fifty_million_pixels_is_read():
    photo = Image.new("L", (8160, 6120), 200)
    photo.paste(drawn(PASS, 900), (3000, 2000))
    assert qr.read(saved(photo, "JPEG")) == [PASS]


@pytest.mark.parametrize("size", [(1, 1), (3000, 2), (300, 300)])
def test_a_picture_without_a_code_gives_nothing(size):
    assert qr.read(saved(Image.new("L", size))) == []


@pytest.mark.parametrize("side", [7000, 10_000, 100_000])
def test_a_huge_picture_is_refused_before_it_is_unpacked(side, recwarn):
    small = qr.png(PASS)
    header = b"IHDR" + struct.pack(">II", side, side) + small[24:29]
    with pytest.raises(Refusal, match="40 million"):
        qr.read(small[:12] + header + zlib.crc32(header).to_bytes(4) + small[33:])
    assert not recwarn


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a picture"),
        (b"%PDF-1.7\n", "not a picture"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(99), "HEIC"),
        (b"\0\0\0\x18ftypmif1\0\0\0\0mif1heic" + bytes(99), "HEIC"),
        (b"\xff\xd8\xff\xe0", "damaged"),
    ],
    ids=["empty", "pdf", "heic", "heif", "jpeg"],
)
def test_what_is_no_readable_picture_is_refused_with_the_reason(data, cause):
    with pytest.raises(Refusal, match=cause):
        qr.read(data)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "WEBP"])
def test_a_damaged_picture_is_read_rightly_or_not_at_all(kind):
    whole, chance = saved(drawn(PASS, 123), kind), random.Random(0)
    with pytest.raises(Refusal, match="cut short"):
        qr.read(whole[: len(whole) // 2])
    for _ in range(10):
        data = bytearray(whole)
        data[chance.randrange(len(data))] ^= 0xFF
        with suppress(Refusal):
            assert qr.read(bytes(data)) in ([], [PASS])


def test_libraries_load_only_when_needed_and_libzbar_may_be_missing():
    script = """
import ctypes.util, sys
from kit.devices import ble, camera, qr
assert not {"PIL", "bleak", "dbus_fast", "pyzbar", "qrcode", "zxingcpp"} & set(sys.modules)
ctypes.util.find_library = lambda name: None
assert qr.read(qr.png("PASS")) == ["PASS"] and qr._pyzbar() is None
"""
    subprocess.run([sys.executable, "-c", script], cwd=needs.ROOT, check=True)
