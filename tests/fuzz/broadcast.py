"""What a transmitter sends, layer by layer. Nothing here has an error: damage is passed over."""

from kit.broadcast import alc, fdt, ip, mpe, packing, sections, tables, ule
from kit.broadcast.fdt import Content
from kit.broadcast.insertion import Inserter
from kit.broadcast.probe import Probe
from kit.broadcast.receiver import Receiver
from kit.devices.streams import rtp
from tests.broadcast import strangers
from tests.broadcast.stations import NOW_MS, noise, on_air, one_turn
from tests.fuzz.target import Target, chunks, joined, parted, real_files

_DATA = noise(250)
_PADDING = strangers.NULL * 6
_TABLE_PIDS = {0x00: 0, tables.NIT: tables.NIT_PID, tables.TOT: tables.TOT_PID}


def _receive(data):
    receiver, probe = Receiver(), Probe()
    found = [it for chunk in chunks(data) for it in receiver.feed(chunk)]
    probe.take(data, is_last=True)
    assert len(Inserter(on_air(is_guest=True)).feed(data, NOW_MS, is_last=True)) % 188 == 0
    return [*found, *receiver.feed(b"", is_last=True)]


def _streams():
    ours = [
        one_turn(on_air([_DATA], warnings=[(2, 0x34D)], is_mpe=it))[:7520] for it in (False, True)
    ]
    theirs = _PADDING + strangers.stream(strangers.turn(_DATA))
    wide = [b"".join(theirs[at : at + 188] + bytes(16) for at in range(0, len(theirs), 188))]
    return [*ours, theirs, *wide, *(it[:9400] for it in real_files("ts/*.ts"))]


def _on_air(units, pid_of):
    sent = []
    for unit in units:
        sent += strangers.packets([unit], pid_of(unit), counter=len(sent))
    return _receive(_PADDING + b"".join(sent) + _PADDING)


def _sections(data):
    """Each part gets its true length and CRC."""
    parts = (it[:4000] for it in parted(data) if len(it) >= 3)
    units = [sections.frame(it[0], it[1] >> 4, it[3:]) for it in parts]
    return _on_air(units, lambda unit: _TABLE_PIDS.get(unit[0], 0x100))


def _tables():
    nit = strangers.loop(strangers.EWS) + strangers.loop(bytes(4) + strangers.loop(strangers.EWS))
    units = [
        strangers.pat({101: 0x100}),
        strangers.pmt(101, {0x200: ule.STREAM_TYPE, 0x201: mpe.STREAM_TYPE}, strangers.EWS),
        strangers.section(tables.NIT, 1, nit),
        tables.write_tot(NOW_MS),
    ]
    return [*(it[:-4] for it in units), joined(it[:-4] for it in units)]


def _sndus(data):
    parts = (it[:4000] for it in parted(data) if len(it) >= 4)
    heads = ((it[0] >> 7 << 15 | len(it), it[2:]) for it in parts)
    units = [sections.with_crc(head.to_bytes(2) + rest) for head, rest in heads]
    return _on_air(units, lambda _: 0x200)


def _datagrams():
    [packet] = strangers.turn(b"whole")
    return [
        strangers.ipv4(packet),
        strangers.ipv4(packet, options=bytes(4)),
        strangers.ipv6(packet),
        strangers.ipv6(packet, has_options=True),
    ]


def _ule_units():
    first = _datagrams()[0]
    more = [strangers.sndu(first, strangers.ADDRESS), strangers.sndu(first, extensions=b"\1\0")]
    return [it[:-4] for it in (*map(strangers.sndu, _datagrams()), *more)]


def _mpe_units():
    return [strangers.mpe(it, snap)[:-4] for it in _datagrams() for snap in (None, ip.IPV4)]


def _ip(data):
    udp = ip.read(data)
    return udp and ip.describe(udp[0])


def _flute(data):
    probe = Probe()
    flow = ip.flow("192.0.2.1", "239.0.0.1", 1)
    packets = filter(None, map(alc.read, parted(data)))
    found = [it for packet in packets for it in probe.take_alc(0, flow, *packet)]
    return [*found, *probe.gatherer.flush()]


def _turns():
    named = strangers.fdt({1: len(_DATA)})
    return [
        *(joined(strangers.turn(_DATA, scheme=it, repair=2 * bool(it))[1:]) for it in (0, 5, 129)),
        joined(strangers.turn(_DATA, has_fti=False) + named),
        joined(strangers.fdt({1: 9}, version=1) + strangers.turn(_DATA[:9], version=1)),
    ]


def _fdt(data):
    """Sent whole, before and after the symbols that it describes."""
    turn = strangers.turn(_DATA, has_fti=False)
    return _flute(joined([*turn[:1], *strangers.fdt_packets(data), *turn]))


def _instances():
    ours, _ = fdt.write([Content("a", "text/plain", packing.pack(_DATA))], NOW_MS)
    [packet] = strangers.fdt({1: len(_DATA)})
    return [ours, packet[packet.index(b"<FDT") :]]


def _rtp(data):
    order = rtp.Reordering()
    for now, datagram in enumerate(parted(data)):
        if not rtp.is_rtcp(datagram) and (packet := rtp.decode(datagram)):
            order.take(packet, now / 10)
            order.overdue(now / 10)
    return order


def _rtp_packets():
    sent = (rtp.Packet(1, it, strangers.NULL) for it in (65_535, 1, 0, 500, 501))
    return [joined(rtp.encode(it, 0) for it in sent), b"\x80\xc8\0\1" + bytes(4)]


TARGETS = {
    "ts": Target(_receive, _streams, ()),
    "tables": Target(_sections, _tables, ()),
    "ule": Target(_sndus, _ule_units, ()),
    "mpe": Target(_sections, _mpe_units, ()),
    "ip": Target(_ip, _datagrams, ()),
    "flute": Target(_flute, _turns, ()),
    "fdt": Target(_fdt, _instances, ()),
    "packing": Target(
        lambda it: packing.unpack(it, 2**20), lambda: [packing.pack(_DATA, b"sleeve").data], ()
    ),
    "rtp": Target(_rtp, _rtp_packets, ()),
}
