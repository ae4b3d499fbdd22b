import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.roll import beacons
from kit.words import Refusal

UUID = "E2C56DB5-DFFB-48D2-B060-D0F5A71096E0"
DIGITS = UUID.replace("-", "")
IBEACON = "ibeacon:e2c56db5-dffb-48d2-b060-d0f5a71096e0:10:258"
IBEACON_FRAME = bytes.fromhex(f"0215 {DIGITS} 000a 0102 c5")
EDDYSTONE = "eddystone:edd1ebeac04e5defa017:0bdb87539b67"
UID_FRAME = bytes.fromhex("00 e7 edd1ebeac04e5defa017 0bdb87539b67")
FEAA = "0000feaa-0000-1000-8000-00805f9b34fb"


def test_a_tag_is_named_by_each_frame_that_it_sends():
    assert beacons.tags_in({0x4C: IBEACON_FRAME}, {FEAA: UID_FRAME}) == [IBEACON, EDDYSTONE]


def test_spare_bytes_and_a_battery_level_after_a_frame_change_nothing():
    padded = beacons.tags_in({0x4C: IBEACON_FRAME + b"\x64"}, {FEAA: UID_FRAME + b"\0\0"})
    assert padded == [IBEACON, EDDYSTONE]


@pytest.mark.parametrize(
    ("maker", "service"),
    [
        ({}, {}),
        ({0x4C: b"\x12\x19" + bytes(25)}, {}),  # Find My
        ({0x06: IBEACON_FRAME}, {FEAA.replace("feaa", "fd6f"): UID_FRAME}),
        ({0x4C: IBEACON_FRAME[:-1]}, {FEAA: UID_FRAME[:-1]}),
        ({}, {FEAA: b"\x10" + UID_FRAME[1:]}),  # Eddystone-URL
    ],
)
def test_phones_other_frames_and_cut_frames_name_no_tag(maker, service):
    assert beacons.tags_in(maker, service) == []


@pytest.mark.parametrize(
    "text",
    [
        f"{UUID} 10 258",
        f"{UUID}-10-258",
        f"{DIGITS},00010,00258",
        f" {{{UUID}}}\t0x000A\t0x0102\n",
        f"iBeacon UUID: {UUID}, Major: 10, Minor: 258",
        f"uuid={UUID}\nminor=258\nmajor=10",
        f"{UUID}　メジャー値：１０　マイナー値：２５８",
        "Ｅ２Ｃ５６ＤＢ５ーＤＦＦＢー４８Ｄ２−Ｂ０６０‐Ｄ０Ｆ５Ａ７１０９６Ｅ０、１０・２５８",
        "e2 c5 6d b5 df fb 48 d2 b0 60 d0 f5 a7 10 96 e0 / 10 / 258",
    ],
)
def test_an_ibeacon_is_the_same_however_it_is_spelt(text):
    assert beacons.parse(text) == IBEACON


@pytest.mark.parametrize(
    "text",
    [
        "EDD1EBEAC04E5DEFA017 0BDB87539B67",
        "0xedd1ebeac04e5defa017-0x0bdb87539b67",
        "Eddystone-UID EDD1EBEAC04E5DEFA0170BDB87539B67",
        "Namespace ID: edd1ebeac04e5defa017 Instance ID: 0bdb87539b67",
        "ネームスペース：edd1ebeac04e5defa017　インスタンス：0bdb87539b67",
    ],
)
def test_an_eddystone_tag_is_the_same_however_it_is_spelt(text):
    assert beacons.parse(text) == EDDYSTONE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (UUID, "add its major and minor"),
        (DIGITS, "add its major and minor"),
        (f"{UUID} 10 65536", "above 65535"),
        ("AC:23:3F:A1:B2:C3", "Bluetooth address"),
        (f"{UUID} 10", "not a tag"),
        (f"{UUID[:-1]} 1 10 258", "not a tag"),
        (f"{UUID} 1 2 3", "not a tag"),
        (f"{UUID} 00A1 2", "not a tag"),
        (f"{UUID} 1 {'9' * 5000}", "not a tag"),
        ("", "not a tag"),
        ("\x1b[2J", r"\\u001b"),
    ],
)
def test_what_names_no_single_tag_is_refused_with_the_reason(text, cause):
    with pytest.raises(Refusal, match=cause):
        beacons.parse(text)


@given(st.binary(min_size=21, max_size=21))
def test_a_name_that_was_heard_can_be_typed_back(body):
    tags = beacons.tags_in({0x4C: b"\x02\x15" + body}, {FEAA: b"\0" + body})
    assert len(tags) == 2
    assert [beacons.parse(tag) for tag in tags] == tags
