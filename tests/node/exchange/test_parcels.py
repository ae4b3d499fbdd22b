"""The one file that a phone carries."""

from dataclasses import replace

import pytest

from dtn import bundle, parcel
from kit import node as api
from kit.node.exchange import parcels
from tests.town import has_pictures, roll, send, titles


def bundles(data):
    return [bundle.decode(each) for each in parcel.unpack(data)]


def test_a_phone_carries_a_message_out_a_roll_back_and_the_receipt_out_again(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    api.check_in(shelter, "見本")
    for giver, taker in ((hq, shelter), (shelter, hq), (hq, shelter)):
        assert parcels.take(taker, parcels.pack(giver)).refused == ()
    assert (titles(shelter), len(roll(hq))) == (["給水"], 1)
    assert (api.read_status(shelter).hq_has_roll, api.read_status(hq).waiting) == (True, 0)


def test_the_file_gives_away_nobody(hq, shelter):
    person = api.check_in(shelter, "髙橋 花子", kana="たかはし はなこ", birth="1950-04-01")
    data = parcels.pack(shelter)
    secrets = [it.encode() for it in ("髙橋", "タカハシ", "1950-04", person.id)]
    assert [it for it in (*secrets, bytes.fromhex(person.id)) if it in data] == []
    parcels.take(hq, data)
    assert len(roll(hq)) == 1


def test_an_old_file_brings_nothing_twice(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    data = parcels.pack(hq)
    assert [bool(parcels.take(shelter, data).taken) for _ in range(2)] == [True, False]


def test_changed_words_with_good_checksums_are_refused(hq, shelter):
    api.send_notice(hq, "給水", "15時から")

    def changed(it):
        data = bytearray(it.payload.data)
        data[len(data) // 2] ^= 1
        return replace(it, payload=replace(it.payload, data=bytes(data)))

    forged = list(map(changed, bundles(parcels.pack(hq))))
    exchange = parcels.take(shelter, parcel.pack(forged))
    assert (exchange.taken, len(exchange.refused), titles(shelter)) == (0, len(forged), [])


def test_a_file_cut_short_still_delivers_its_text(town, hq, shelter):
    send(hq, title="地図", text="本文", attachments=[(town.picture(100_000), "")])
    [refusal] = parcels.take(shelter, parcels.pack(hq)[:50_000]).refused
    assert ("cut short" in str(refusal), titles(shelter)) == (True, ["地図"])


def test_what_does_not_fit_is_left_and_the_rest_is_carried(town, hq, shelter, monkeypatch):
    send(hq, title="地図", text="本文", attachments=[(town.picture(100_000), "")])
    monkeypatch.setattr(parcels, "MAX_BYTES", 50_000)
    assert len(data := parcels.pack(hq)) <= 50_000
    assert parcels.take(shelter, data).refused == ()
    assert (titles(shelter), has_pictures(shelter)) == (["地図"], False)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a Tasuki file"),
        (b"\xff\xd8\xff\xe0" * 9, "not a Tasuki file"),
        (b"TASUKI\x00\x02" + bytes(4), "newer Tasuki"),
        (b"TASUKI\x00\x01", "cut short"),
        (b"TASUKI\x00\x01\xff\xff\xff\xff", "cut short"),
    ],
)
def test_a_wrong_file_is_explained(shelter, data, cause):
    [refusal] = parcels.take(shelter, data).refused
    assert cause in str(refusal)


def test_a_file_of_nothing_but_rubbish_is_not_read_to_its_end(shelter):
    exchange = parcels.take(shelter, b"TASUKI\x00\x01" + b"\x00\x00\x00\x01x" * 100_000)
    assert 0 < len(exchange.refused) <= 100


def test_a_warning_is_taken_though_all_that_follows_it_is_damaged(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    data = parcels.pack(hq)[:-4] + b"\x00\x00\x00\x01x" * 1000
    assert parcels.take(shelter, data).refused
    assert titles(shelter) == ["給水"]
