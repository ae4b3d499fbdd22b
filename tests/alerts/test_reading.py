import csv
import gzip
import os
from datetime import datetime

import pytest

from kit.alerts import formats, xmlfile
from kit.words import Refusal
from tests import needs
from tests.town import telegram

TELEGRAM = telegram({"320": "62"}, headline="髙い所へ")
TEXT = TELEGRAM.decode()


def read(data):
    return formats.read(xmlfile.parse(data))


def test_the_header_of_every_file_in_the_corpus():
    with needs.corpus("alerts/headers.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 190
    for row in rows:
        message = read(needs.corpus(f"alerts/{row['file']}").read_bytes())
        assert (message.format, message.status, message.type, message.sent) == (
            row["format"],
            row["status"],
            row["type"].replace("-", "report"),
            datetime.fromisoformat(row["sent"]),
        ), row["file"]


def test_a_telegram_that_lists_two_earthquakes_is_still_the_firsts_document():
    first, later = (
        read(needs.corpus(f"alerts/jma/sample/38-39_02_0{n}_250206_VTSE41.xml").read_bytes())
        for n in (1, 4)
    )
    assert first.document_id == later.document_id
    assert first.revision < later.revision


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(TEXT.encode("utf-8-sig"), id="BOM"),
        pytest.param(TEXT.encode("utf-16"), id="UTF-16 that says UTF-8"),
        pytest.param(TEXT.encode("utf-16-be"), id="UTF-16 with no BOM"),
        pytest.param(TEXT.replace("UTF-8", "Shift_JIS").encode("cp932"), id="Shift_JIS"),
        pytest.param(TEXT.replace("UTF-8", "Shift_JIS").encode(), id="UTF-8 that says Shift_JIS"),
        pytest.param(b"\n \n" + TELEGRAM.replace(b"\n", b"\r\n"), id="blank lines and CRLF"),
        pytest.param(gzip.compress(TELEGRAM), id="gzip"),
        pytest.param(TELEGRAM.replace(b">62<", b">6<!-- x -->2<"), id="comment in a value"),
    ],
)
def test_a_telegram_reads_the_same_however_it_was_saved(data):
    assert read(data) == read(TELEGRAM)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"name,kana\n", "not XML"),
        (b"\x89PNG\r\n\x1a\n\xff", "not XML"),
        (TELEGRAM[:-20], "cut short"),
        (gzip.compress(TELEGRAM)[:-30], "gzip"),
        (gzip.compress(b" " * (xmlfile.MAX_BYTES + 1)), "16 MiB"),
        (b"<a>" * 5000, "deeper than the limit of 256"),
        (b"<a>" + b"<b/>" * xmlfile.MAX_TAGS + b"</a>", "1000000 tags"),
        (b"<a>" + b"<alert/>" * 1001 + b"</a>", "1000 messages"),
        (b'<?xml version="1.0" encoding="utf-7"?><a>+2AA-</a>', "stated encoding"),
        (b"<edxlDistribution/>", "EDXL-DE 2.0"),
        (TELEGRAM.replace("表題".encode(), "表題".encode("cp932")), "Line 5 is damaged"),
        (b'<?xml version="1.0" encoding="zlib"?><a/>', "stated encoding"),
        (b"<html/>", "html.* holds no"),
        (telegram({}), "no Body/Tsunami/Forecast/Item"),
        (telegram({"320": ""}), "no Category/Kind/Code"),
        (telegram({"320": "62"}, status="本番"), "Control/Status.*本番"),
        (TELEGRAM.replace(b"2027-03-01", b"9999-12-31"), "Control/DateTime"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(data, cause):
    with pytest.raises(Refusal, match=cause):
        read(data)


@pytest.mark.parametrize(
    "doctype", ['<!DOCTYPE a [<!ENTITY e SYSTEM "{}">]>', '<!DOCTYPE a SYSTEM "{}">']
)
def test_an_external_entity_or_dtd_is_never_opened(tmp_path, doctype):
    secret = tmp_path / "secret"
    secret.write_text("<unbalanced")  # would be a syntax error, were it read
    os.utime(secret, (0, 0))
    with pytest.raises(Refusal, match="DOCTYPE"):
        read(f"{doctype.format(secret.as_uri())}<a>&e;</a>".encode())
    assert secret.stat().st_atime == 0


def test_an_entity_bomb_is_refused():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    with pytest.raises(Refusal, match=r"DOCTYPE|entity"):
        read(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e12;</a>'.encode())
