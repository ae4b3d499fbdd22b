import subprocess

import pytest
from lxml import etree

from kit import node as api
from kit.alerts import xmlfile
from tests import needs
from tests.town import cancel, send, update


@pytest.fixture
def verifies(hq):
    xmlsec1 = needs.program("xmlsec1", "xmlsec1")

    def run(file, trusted=hq):
        certificate = trusted.home / "keys/hq_certificate.pem"
        command = [xmlsec1, "--verify", "--trusted-pem", certificate, file]
        return subprocess.run(command, capture_output=True, check=False).returncode == 0

    return run


@pytest.mark.drill
def test_xmlsec1_verifies_every_real_file_as_hq_wraps_it(town, hq, verifies):
    files = [it for it in sorted(needs.corpus("alerts").glob("*/**/*.*")) if "2.0" not in it.name]
    assert len(files) >= 190
    for file in files:
        assert verifies(town.export(api.import_alerts(hq, file)[0].message)), file.name


def test_xmlsec1_verifies_a_notice_its_update_and_its_cancellation(town, hq, verifies):
    notice = api.send_notice(hq, "給水 <&>", "一行目\r\n二行目").message
    assert verifies(town.export(notice))
    update(hq, notice.document_id, text="変更")
    assert verifies(town.export(notice))
    cancel(hq, notice.document_id, "中止")
    assert verifies(town.export(notice))


def test_xmlsec1_verifies_an_order_for_one_node_at_a_set_time(town, hq, shelter, verifies):
    order = send(
        hq, "evacuate", hazard="flood", districts=["all"], to_nodes=[shelter.id], at="12:00"
    )
    assert verifies(town.export(order.message))


def test_xmlsec1_refuses_an_altered_message_and_another_towns(town, other_town, hq, verifies):
    file = town.export(api.send_notice(hq, "給水", "15時").message)
    assert not verifies(file, trusted=other_town.hq)
    file.write_bytes(file.read_bytes().replace("15時".encode(), "16時".encode()))
    assert not verifies(file)


def test_the_envelope_has_the_fdmas_order_and_holds_jmas_telegram_unchanged(town, hq):
    original = needs.corpus(needs.ADVISORY)
    root = etree.parse(town.export(api.import_alerts(hq, original)[0].message)).getroot()
    assert " ".join(map(xmlfile.name, root)) == (
        "distributionID senderID dateTimeSent distributionStatus distributionType"
        " combinedConfidentiality language targetArea contentObject contentObject Signature"
    )
    assert xmlfile.text(root, "dateTimeSent") == "2027-03-01T09:00:00+09:00"
    assert xmlfile.text(root, "targetArea/jisX0402") == "134015"
    [wrapped] = xmlfile.find(root, "contentObject/xmlContent/embeddedXMLContent")
    etree.XMLSchema(file=str(needs.corpus("schemas/jma/jmx.xsd"))).assertValid(wrapped)
    assert list(wrapped.itertext()) == list(etree.parse(original).getroot().itertext())
