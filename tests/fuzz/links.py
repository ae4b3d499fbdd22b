"""What ferries carry, and what nodes say to each other by wire and by radio."""

from dataclasses import replace
from random import Random

import cbor2
import msgspec

from dtn import bundle, cbor, forwarding, notes, parcel, tcpcl
from dtn.bundle import Block, BundleError, Crc, Primary
from dtn.session import Session
from kit.outputs.lora import texts
from kit.outputs.lora.caller import Caller, Heard
from kit.outputs.lora.listener import Listener
from kit.outputs.vitals import Vitals
from kit.trust import packets, seals, signed_bundles
from kit.trust.keys import Keys
from tests.fuzz.target import Target, chunks, joined, parted

_KEYS = Keys.generate()
_PRIMARY = Primary("dtn://hq/~roll", "dtn://node/", 800_000_000_000, 7, 60_000)
_SIGNED = signed_bundles.sign(_PRIMARY, b"body", _KEYS.signing)
_BUNDLES = [
    _SIGNED,
    forwarding.originate(replace(_PRIMARY, source="ipn:3.14", created=0, crc=Crc.X25), b""),
    replace(_SIGNED, extensions=(Block(6, 2, b"\x82\1\0"), Block(192, 3, b"x", 16, Crc.NONE))),
]
_KEY = bytes.fromhex(_SIGNED.key)
_SHELL = bundle.encode(replace(_SIGNED, payload=Block(1, 1, b"")))
NOTES = [
    msgspec.msgpack.encode(it)
    for it in (
        notes.Hello(notes.VERSION, "instance", 1_803_859_200_000),
        notes.Survey([(0, "", bytes(16)), (30, "a", _KEY)]),
        notes.Differences([None, 1, 500]),
        notes.Offer([(30, _KEY, 100), (60, bytes(16), 2**20)]),
        notes.Want([0, notes.KNOWN, notes.NO_ROOM, 10]),
        notes.Piece(_KEY, 0, b"part"),
        notes.Piece(_KEY, 0, _SIGNED.payload.data, _SHELL),
        notes.Idle(3),
        notes.Aside(bundle.encode(_SIGNED)),
    )
]
_MESSAGES = [
    tcpcl.SessInit(2, 2**18, 2**20, "dtn://peer/"),
    tcpcl.Segment(tcpcl.START, 0, b"first"),
    tcpcl.Keepalive(),
    tcpcl.Segment(tcpcl.END, 0, b"last"),
    tcpcl.Ack(tcpcl.END, 0, 4),
    tcpcl.Refusal(2, 1),
    tcpcl.MsgReject(1, 9),
    tcpcl.SessTerm(0),
]


def with_good_crcs(data):
    """A bundle, from any CBOR that is a list of blocks."""
    try:
        blocks = [list(it) for it in cbor.loads(data)]
        for block, at in zip(blocks, [2, *[3] * len(blocks)], strict=False):
            if block[at] in (Crc.X25, Crc.CASTAGNOLI):
                fields = cbor2.dumps(block[:-1])[1:]
                block[:] = cbor.loads(bundle._with_crc(len(block) - 1, fields, Crc(block[at])))
        return b"\x9f%b\xff" % b"".join(map(cbor2.dumps, blocks))
    except (ValueError, TypeError, IndexError, OverflowError):
        return data


def _pass_on(data):
    """What is taken must go on to the next node as the same bundle."""
    stored = forwarding.receive(bundle.decode(data))
    assert bundle.decode(bundle.encode(forwarding.forward(stored, 1000))).key == stored.key
    return stored


def _payload(data):
    carrier = replace(_SIGNED, payload=Block(1, 1, data))
    signed_bundles.join(*signed_bundles.split(carrier))
    return signed_bundles.verify(carrier, _KEYS.signing.public_key())


def _seal(data):
    return seals.readers(data), seals.label_of(data), seals.unseal(data, "sender", _KEYS)


def _parcel(data):
    parts = list(parcel.unpack(data))
    assert all(it in data for it in parts)
    return parts


def _note(data):
    note = forwarding.originate(replace(_PRIMARY, destination="dtn://own/exchange"), data)
    return notes.unwrap(note, "dtn://own/")


def _session(data):
    """It goes on, or ends with a reason."""
    session = Session("dtn://own/", "dtn://peer/", 0, is_active=False)
    said = []
    for now_ms, chunk in enumerate(chunks(data)):
        session.receive(chunk, now_ms)
        if session.is_open:
            session.transfer(b"load")
        said += tcpcl.Reader().read(session.output(now_ms))
    assert any(isinstance(it, tcpcl.SessTerm) for it in said) == bool(session.ending)
    return session


_NODE = "0" * 16
_STATUS = texts.Status(12, Vitals(battery_percent=10, faulty_devices=("lamp",)))
_NONCE = Random(0).randbytes(texts.NONCE_BYTES)  # which is also the first that each end draws
_TEXTS = [
    texts.Call(_NONCE, b"call"),
    texts.news_of(_STATUS, _NONCE, None, 1),
    texts.news_of(_STATUS, _NONCE, texts.Ticket(_NONCE, 1), 2),
    texts.Reply(_NONCE, 1),
    texts.Reply(_NONCE, 1, texts.Ticket(_NONCE, 1)),
]
_AT_HQ, _AT_NODE = (
    packets.Channel(_KEYS.sealing, _KEYS.sealing_public, _NODE, is_hq=it) for it in (True, False)
)


class _Office:
    epoch = 1

    def channel(self, node_id):
        return _AT_HQ if node_id == _NODE else None

    def keep_call(self, node_id, data):
        return True

    def keep_status(self, node_id, status):
        return msgspec.json.decode(msgspec.json.encode(status), type=texts.Status) == status


def _radio(up, down):
    caller = Caller(_AT_NODE, Heard(), 1200, Random(0), 0)
    caller.offer(_STATUS, [b"call"], 0)
    caller.send(600_000)
    caller.receive(down, 600_000)
    caller.send(1_200_000)
    return Listener(_Office(), 1200, Random(0), 0).receive(up, 600_000)


def _sealed_by(channel, data):
    return b"".join(channel.seal(it[: packets.MAX_TEXT_BYTES]) for it in parted(data))


def _encoded():
    return [*map(bundle.encode, _BUNDLES)]


def _texts():
    return [*map(texts.encode, _TEXTS)]


TARGETS = {
    "bundle": Target(_pass_on, _encoded, (BundleError,)),
    "bundle-good-crc": Target(lambda it: _pass_on(with_good_crcs(it)), _encoded, (BundleError,)),
    "signed-payload": Target(_payload, lambda: [_SIGNED.payload.data]),
    "seal": Target(
        _seal, lambda: [seals.seal(b"text", "sender", {_KEYS.node_id: _KEYS.sealing_public}, "a")]
    ),
    "parcel": Target(_parcel, lambda: [parcel.pack(_BUNDLES)], (parcel.ParcelError,)),
    "note": Target(_note, lambda: NOTES, (ValueError,)),
    "tcpcl": Target(
        _session, lambda: [b"".join(map(tcpcl.encode, _MESSAGES[:it])) for it in (1, 6, 8)], ()
    ),
    "lora": Target(
        lambda it: _radio(it, it),
        lambda: [_sealed_by(it, joined(_texts())) for it in (_AT_HQ, _AT_NODE)],
        (),
    ),
    "lora-sealed": Target(
        lambda it: _radio(_sealed_by(_AT_NODE, it), _sealed_by(_AT_HQ, it)), _texts, ()
    ),
}
