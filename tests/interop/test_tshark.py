import subprocess
from datetime import UTC, datetime

from kit import node as api
from tests import needs
from tests.town import bundle_files, telegram

FIELDS = ["bpv7.crc_status", "bpv7.primary.dst_uri", "bpv7.time.dtntime", "_ws.malformed"]


def dissect(tmp_path, bundles):
    text2pcap = needs.program("text2pcap", "wireshark-common")
    tshark = needs.program("tshark", "tshark")
    dump = "".join(
        f"{offset:06x} {data[offset : offset + 16].hex(' ')}\n"
        for data in bundles
        for offset in range(0, len(data), 16)
    )
    capture = tmp_path / "bundles.pcap"
    subprocess.run(
        [text2pcap, "-q", "-u", "40000,4556", "-", capture], input=dump.encode(), check=True
    )
    command = [tshark, "-n", "-r", capture, "-T", "fields", *(f"-e{field}" for field in FIELDS)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [line.split("\t") for line in lines]


def test_tshark_decodes_every_kind_of_bundle_with_good_crcs(tmp_path, town, hq, shelter):
    town.issue(telegram({"320": "62"}))
    shelter.read_clock.set(datetime(1970, 1, 1, tzinfo=UTC))
    api.check_in(shelter, "見本")
    files = bundle_files(town.carry(hq, shelter))
    rows = dissect(tmp_path, [file.read_bytes() for file in files])
    assert len(rows) == len(files)
    assert {(crcs, malformed) for crcs, _, _, malformed in rows} == {("1,1,1,1", "")}
    services = {destination.rpartition("~")[2] for _, destination, _, _ in rows}
    assert services == {"roster", "messages", "roll", "reports", "receipts"}
    # No clock, and 2027-03-01 00:00 UTC.
    assert {created for _, _, created, _ in rows} == {"0", "857174400000"}


def test_tshark_sees_a_bad_crc(tmp_path, town, hq):
    data = bytearray(bundle_files(town.carry(hq))[0].read_bytes())
    data[-20] ^= 1
    assert dissect(tmp_path, [data])[0][0] == "1,1,1,0"
