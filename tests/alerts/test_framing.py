import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.alerts.jma import framing
from kit.alerts.jma.framing import Frame

XML = b'<?xml version="1.0"?><Report/>'
STREAM = b"00000003ENchk00000030BI" + XML


@given(st.integers(1, len(STREAM)))
def test_frames_are_found_however_the_stream_is_cut(size):
    reader = framing.Reader()
    frames = [
        it for at in range(0, len(STREAM), size) for it in reader.read(STREAM[at : at + size])
    ]
    assert (frames, reader.skipped) == ([Frame(b"EN", b"chk"), Frame(b"BI", XML)], 0)


def test_noise_and_an_impossible_length_are_skipped_and_counted():
    reader = framing.Reader()
    assert len(list(reader.read(b"\xff\0noise99999999BI" + STREAM))) == 2
    assert reader.skipped == 17


def test_whole_frames_behind_one_that_never_ends_are_recovered():
    reader = framing.Reader()
    assert list(reader.read(b"00900000BI<cut00000009BI<Report/>")) == []
    assert [frame.data for frame in reader.give_up()] == [b"<Report/>"]


@given(st.integers(1, 200), st.sampled_from([b"", b"<cut", XML[:25] + b" " * 900]))
def test_a_cut_frame_does_not_hold_back_the_next_on_a_busy_line(size, start):
    reader, stream = framing.Reader(), b"00900000BI" + start + STREAM[13:] + STREAM[:13]
    chunks = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [frame.data for chunk in chunks for frame in reader.read(chunk)] == [XML, b"chk"]


def test_only_a_health_check_is_answered():
    assert (Frame(b"EN", b"chk").reply, Frame(b"BI", XML).reply) == (b"00000003ENCHK", b"")


@pytest.mark.parametrize("telegram", [XML, gzip.compress(XML)], ids=["plain", "gzip"])
def test_a_heading_before_the_telegram_is_passed_over(telegram):
    assert Frame(b"BI", b"\x15\0<\0\x01\nVTSE41 RJTD 010000\n\x02" + telegram).telegram == telegram
