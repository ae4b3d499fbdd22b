import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtn import session, tcpcl
from dtn.session import Answered, Ending, Session
from dtn.tcpcl import END, START, Reader, Refuse, Segment, SessInit, SessTerm, Terminate

A, B = "dtn://a/", "dtn://b/"
MESSAGES = [
    SessInit(2, 1024, 2**20, A),
    Segment(START, 7, b"ab"),
    Segment(END, 7, b""),
    tcpcl.Ack(END, 7, 2),
    tcpcl.Refusal(Refuse.NO_RESOURCES, 8),
    tcpcl.Keepalive(),
    tcpcl.MsgReject(1, 9),
    SessTerm(Terminate.BUSY, is_reply=True),
]
STREAM = b"".join(map(tcpcl.encode, MESSAGES))


def said(by, now=0):
    return list(Reader().read(by.output(now)))


def opened(init=None):
    """B's session, with a peer that the test speaks for."""
    ours = Session(B, A, 0, is_active=False)
    ours.receive(tcpcl.encode(init or SessInit(2, 2**16, 2**20, A)), 0)
    assert said(ours)[0].node_id == B or init
    return ours


def with_extension(flags, kind):
    item = struct.pack("!BHH", flags, kind, 8) + bytes(8)
    return struct.pack("!BBQI", 1, START | END, 0, len(item)) + item + struct.pack("!Q", 1) + b"x"


@given(st.integers(1, len(STREAM)))
def test_messages_are_found_however_the_stream_is_cut(size):
    reader = Reader()
    parts = (STREAM[at : at + size] for at in range(0, len(STREAM), size))
    assert [message for part in parts for message in reader.read(part)] == MESSAGES


def test_a_transfer_is_cut_to_the_peers_segments_and_answered_once_whole():
    ours, theirs = opened(SessInit(2, 1024, 2**20, A)), Session(A, B, 0, is_active=False)
    theirs.receive(tcpcl.encode(SessInit(2, 1024, 2**20, B)), 0)
    theirs.output(0)
    transfer = ours.transfer(data := bytes(range(250)) * 10)
    [arrived] = theirs.receive(ours.output(0), 0)
    assert (arrived.data, ours.receive(theirs.output(0), 0)) == (data, [])
    theirs.answer(arrived)
    assert ours.receive(theirs.output(0), 0) == [Answered(transfer, None)]
    assert ours.unanswered_bytes == 0


@pytest.mark.parametrize(
    ("flags", "kind", "is_taken"), [(1, 1, True), (0, 99, True), (1, 99, False)]
)
def test_only_a_critical_extension_that_is_unknown_refuses_a_transfer(flags, kind, is_taken):
    ours = opened()
    assert len(ours.receive(with_extension(flags, kind), 0)) == is_taken
    assert said(ours) == ([] if is_taken else [tcpcl.Refusal(Refuse.EXTENSION_FAILURE, 0)])


def test_a_huge_segment_is_rejected_by_its_header_and_a_huge_transfer_as_it_grows():
    ours = opened()
    for flags in (START, *[0] * 8, END):
        assert ours.receive(tcpcl.encode(Segment(flags, 0, bytes(tcpcl.SEGMENT_MRU))), 0) == []
    assert said(ours)[-1] == tcpcl.Refusal(Refuse.NO_RESOURCES, 0)
    ours.receive(struct.pack("!BBQQ", 1, 0, 1, 2**60), 0)
    assert (ours.ending, ours.is_over) == (Ending.GARBLED, True)


def test_a_peer_that_names_another_node_than_its_certificate_is_turned_away():
    assert opened(SessInit(2, 2**16, 2**20, "dtn://hq/")).ending is Ending.UNWELCOME


def test_a_quiet_session_is_kept_alive_and_a_silent_one_is_ended():
    ours = opened()
    assert (said(ours, 1999), said(ours, 2000)) == ([], [tcpcl.Keepalive()])
    ours.receive(tcpcl.encode(tcpcl.Keepalive()), 3000)
    assert said(ours, 2999 + session.SILENCE_MS) == [tcpcl.Keepalive()]
    assert said(ours, 3000 + session.SILENCE_MS) == [SessTerm(Terminate.IDLE_TIMEOUT)]
    said(ours, 5000 + session.SILENCE_MS)
    assert (ours.ending, ours.is_over) == (Ending.SILENT, True)


def test_a_goodbye_is_answered_with_its_own_reason():
    ours = opened()
    ours.receive(tcpcl.encode(SessTerm(Terminate.BUSY)), 0)
    assert (said(ours), ours.ending) == ([SessTerm(Terminate.BUSY, is_reply=True)], Ending.BUSY)
