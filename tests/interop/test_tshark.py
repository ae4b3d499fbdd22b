import re
import subprocess
from datetime import UTC, datetime

from kit import node as api
from tests import needs
from tests.command import Running
from tests.relay import relaying
from tests.town import bundle_files, send, telegram

FIELDS = ["bpv7.crc_status", "bpv7.primary.dst_uri", "bpv7.time.dtntime", "_ws.malformed"]
SESSION_FIELDS = [
    "tcpcl.contact_hdr.version",
    "tls.handshake.extensions.supported_version",
    "tls.handshake.type",
    "tcpcl.v4.sess_init.nodeid_data",
    "tcpcl.v4.mhdr.type",
    "bpv7.primary.dst_uri",
    "bpv7.crc_status",
    "_ws.expert.message",
]


def dissect(tmp_path, packets, wrapping, fields, *options):
    """`packets` are (direction, data), where the direction is I or O, or empty for UDP."""
    text2pcap = needs.program("text2pcap", "wireshark-common")
    tshark = needs.program("tshark", "tshark")
    dump = "".join(
        f"{'' if offset else direction} {offset:06x} {data[offset : offset + 16].hex(' ')}\n"
        for direction, data in packets
        for offset in range(0, len(data), 16)
    )
    capture = tmp_path / "capture.pcapng"
    subprocess.run([text2pcap, "-q", *wrapping, "-", capture], input=dump.encode(), check=True)
    command = [tshark, "-n", "-r", capture, *options, "-Tfields", *(f"-e{it}" for it in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [line.split("\t") for line in lines]


def dissect_bundles(tmp_path, bundles):
    return dissect(tmp_path, [("", data) for data in bundles], ["-u", "40000,4556"], FIELDS)


def dissect_session(tmp_path, passed, key_log, *options):
    """Every value of each field, in order."""
    packets = [
        ("I" if is_callers else "O", data[at : at + 1400])
        for is_callers, data in passed
        for at in range(0, len(data), 1400)
    ]
    options += (f"-otls.keylog_file:{key_log}",)
    rows = dissect(tmp_path, packets, ["-D", "-T", "40000,4556"], SESSION_FIELDS, *options)
    return {
        field: [value for cell in column for value in cell.split(",") if value]
        for field, column in zip(SESSION_FIELDS, zip(*rows, strict=True), strict=True)
    }


def test_tshark_decodes_every_kind_of_bundle_with_good_crcs(tmp_path, town, hq, shelter):
    town.issue(telegram({"320": "62"}))
    shelter.read_clock.set(datetime(1970, 1, 1, tzinfo=UTC))
    api.check_in(shelter, "見本")
    files = bundle_files(town.carry(hq, shelter))
    rows = dissect_bundles(tmp_path, [file.read_bytes() for file in files])
    assert len(rows) == len(files)
    assert {(crcs, malformed) for crcs, _, _, malformed in rows} == {("1,1,1,1", "")}
    services = {destination.rpartition("~")[2] for _, destination, _, _ in rows}
    assert services == {"roster", "messages", "roll", "reports", "receipts"}
    # No clock, and 2027-03-01 00:00 UTC.
    assert {created for _, _, created, _ in rows} == {"0", "857174400000"}


def test_tshark_sees_a_bad_crc(tmp_path, town, hq):
    data = bytearray(bundle_files(town.carry(hq))[0].read_bytes())
    data[-20] ^= 1
    assert dissect_bundles(tmp_path, [data])[0][0] == "1,1,1,0"


def test_tshark_decodes_a_whole_session_inside_tls(tmp_path, live_town):
    hq, shelter = live_town.hq, live_town.add("shelter", "三根小学校")
    send(hq, title="地図", text="本文", attachments=[(live_town.picture(150_000), "")])
    api.check_in(shelter, "見本")
    key_log = tmp_path / "keys.log"
    with (
        Running(hq.home, env={"SSLKEYLOGFILE": str(key_log)}) as running,
        relaying(running.port) as relay,
    ):
        api.sync_peer(shelter, "127.0.0.1", relay.port)
    seen = dissect_session(tmp_path, relay.passed, key_log)
    assert seen["tcpcl.contact_hdr.version"] == ["4", "4"]
    assert set(seen["tls.handshake.extensions.supported_version"]) == {"0x0304"}
    assert seen["tls.handshake.type"].count("15") == 2  # each side proves its certificate
    assert seen["tcpcl.v4.sess_init.nodeid_data"] == [f"dtn://{shelter.id}/", f"dtn://{hq.id}/"]
    segments, acks, endings = map(seen["tcpcl.v4.mhdr.type"].count, ("0x01", "0x02", "0x05"))
    assert (acks, endings) == (segments, 2)
    services = {re.split("[/~]", uri)[-1] for uri in seen["bpv7.primary.dst_uri"]}
    assert services >= {"exchange", "messages", "roll", "receipts", "reports"}
    assert seen["bpv7.crc_status"] == ["1"] * 4 * segments
    # Only a second pass pairs segments with acknowledgements. No payload is a type that it knows.
    analysed = dissect_session(tmp_path, relay.passed, key_log, "-2")
    assert set(analysed["_ws.expert.message"]) <= {"Unknown type code"}
