import copy
import csv
import itertools
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from lxml import etree
from signxml import CanonicalizationMethod, SignatureMethod, XMLSigner

from kit import node as api
from kit.alerts import xmlfile
from kit.alerts.grades import SEVERITIES
from kit.alerts.lalert import envelope as edxl
from kit.node import Refusal, log
from kit.trust import xml_signatures
from tests import needs
from tests.town import START, cancel, states, telegram, titles, update

LATER = START + timedelta(minutes=5)


@pytest.fixture
def notice(hq):
    return api.send_notice(hq, "給水", "15時から").message


def envelope(message, area="134015"):
    return edxl.write(message, edxl.Issuer("a.invalid", "町", area))


def signed_by(node, root):
    return xml_signatures.sign(root, node.credentials.keys.signing, node.credentials.certificate)


def receive(town, node, data):
    file = town.path(".xml")
    file.write_bytes(data)
    return api.receive_alert(node, file)


def test_every_case_of_the_corpus_holds_at_hq_and_at_a_shelter(make_town):
    with needs.corpus("alerts/cases.tsv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    assert len(cases) >= 16
    for case in cases:
        town = make_town(area=case["area"], regions=case["tsunami_region"].strip("-").split())
        shelter = town.add("shelter", "避難所")
        for name in case["files"].split():
            api.import_alerts(town.hq, needs.corpus(f"alerts/{name}"))
            town.carry(town.hq, shelter)
        for node in (town.hq, shelter):
            alerts = api.list_alerts(node, at=datetime.fromisoformat(case["at"]))
            worst = min(
                (it.grade for it in alerts),
                key=lambda it: SEVERITIES.index(it.severity),
                default=None,
            )
            found = (worst.severity, str(worst.level or "-")) if worst else ("-", "-")
            assert found == (case["severity"], case["level"]), case["case"]


def test_the_highest_revision_stands_in_every_order_of_arrival(town, hq, notice):
    files = [town.export(notice)]
    for title in ("二", "三"):
        files.append(town.export(update(hq, notice.document_id, title=title).message))
    for order in itertools.permutations(files):
        shelter = town.add("shelter", "避難所")
        for file in order * 2:
            api.receive_alert(shelter, file)
        [alert] = api.list_alerts(shelter, everything=True)
        assert (alert.message.revision, alert.message.title) == (3, "三")
        assert alert.message.text == "15時から"


def test_a_message_that_comes_two_ways_is_acted_on_once(town, hq, shelter, notice):
    assert api.receive_alert(shelter, town.export(notice)).outcome == "new"
    town.carry(hq, shelter)
    assert api.receive_alert(shelter, town.export(notice)).outcome == "repeat"
    assert [alert.via for alert in api.list_alerts(shelter)] == [("file", "ferry")]
    assert [line.phrase.key for line in log.read_log(shelter)].count("log.message") == 1


def test_importing_a_telegram_twice_makes_one_message(town, hq, shelter):
    first = town.issue(telegram({"320": "62"}))
    town.advance(hours=1)
    again = town.issue(telegram({"320": "62"}).replace(b"\n", b"\r\n  "))
    assert (first.outcome, again.outcome, api.read_status(hq).waiting) == ("new", "repeat", 1)


def test_a_message_that_came_as_a_file_rides_the_next_ferry(town, shelter, notice):
    cut_off = town.add("shelter", "末吉公民館")
    api.receive_alert(shelter, town.export(notice))
    town.carry(cut_off, shelter, cut_off)
    assert titles(cut_off) == ["給水"]


def test_a_telegram_for_elsewhere_is_not_sent_on_or_acted_on(town, hq, shelter):
    taken = town.issue(telegram({"610": "53"}))
    town.carry(hq, shelter)
    assert (states(hq), states(shelter)) == (["elsewhere"], [])
    api.receive_alert(shelter, town.export(taken.message))
    assert states(shelter) == ["elsewhere"]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_revision_that_drops_our_coast_reaches_the_shelters(town, hq, shelter, order):
    telegrams = telegram({"320": "62"}), telegram({"610": "62"}, LATER)
    for index in order:
        town.issue(telegrams[index])
        town.carry(hq, shelter)
    assert (states(hq), len(states(shelter)), titles(shelter)) == (["lifted"], 1, [])


def test_a_superseded_warning_is_no_longer_handed_on(town, hq, shelter):
    town.issue(telegram({"320": "62"}))
    town.issue(telegram({"320": "60"}, LATER))
    town.carry(hq, shelter)
    assert [line.phrase.key for line in log.read_log(shelter)].count("log.message") == 1
    assert states(shelter) == ["lifted"]


def test_hq_can_cancel_a_warning_and_jma_can_raise_it_again(town, hq, shelter):
    warning = town.issue(telegram({"320": "51"})).message
    cancel(hq, warning.document_id, "ラジオで解除を確認")
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter, everything=True)
    assert (alert.state, alert.message.reason) == ("cancelled", "ラジオで解除を確認")
    town.issue(telegram({"320": "51"}, LATER))
    town.carry(hq, shelter)
    assert states(shelter) == ["in_force"]


def test_a_revision_that_makes_no_sense_is_not_sent(town, hq, notice):
    warning = town.issue(telegram({"320": "51"})).message
    with pytest.raises(Refusal, match="Nothing in"):
        update(hq, notice.document_id, title="給水")
    with pytest.raises(Refusal, match="cannot become a drill"):
        update(hq, notice.document_id, title="別", exercise=True)
    with pytest.raises(Refusal, match="cannot reword"):
        update(hq, warning.document_id, title="別")
    cancel(hq, notice.document_id[:8], "中止")
    with pytest.raises(Refusal, match="cancelled"):
        update(hq, notice.document_id, title="別")


def test_a_notices_text_arrives_exactly_as_typed(town, hq, shelter):
    text = "<b>1 & 2</b> ]]> &amp;\n\n  𠮷田さん\t{x}" + "長" * 300
    api.send_notice(hq, "<i>'題'</i>", text)
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter)
    assert (alert.message.title, alert.message.text) == ("<i>'題'</i>", text)


def test_a_shelter_cannot_issue(shelter):
    with pytest.raises(Refusal, match="Only HQ"):
        api.send_notice(shelter, "題", "文")


def test_an_export_cannot_replace_the_database(hq, notice):
    with pytest.raises(Refusal, match="node's own files"):
        api.export_alert(hq, notice.document_id, hq.home / "tasuki.db")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_signed_file_still_verifies_after_notepad(town, shelter, notice, encoding):
    text = town.export(notice).read_text("utf-8").replace("\n", "\r\n")
    assert receive(town, shelter, text.encode(encoding)).message == notice


class TestWhatIsNotHqsWordIsRefusedLoggedAndNeverShown:
    @pytest.fixture
    def refuses(self, town, shelter):
        def check(data, cause):
            with pytest.raises(Refusal, match=rf"\.xml: .*{cause}") as caught:
                receive(town, shelter, data)
            assert states(shelter) == []
            assert log.read_log(shelter)[-1].phrase == caught.value.phrase

        return check

    @pytest.mark.parametrize(
        ("old", "new"),
        [
            ("15時", "16時"),
            (">Actual<", ">Exercise<"),
            ("Revision>1<", "Revision>9<"),
            ("<ds:SignatureValue>", "<ds:SignatureValue>AAAA"),
            ("ecdsa-sha256", "hmac-sha256"),
            ('URI=""', 'URI="file:///none"'),
        ],
    )
    def test_altered(self, town, notice, refuses, old, new):
        refuses(town.export(notice).read_text("utf-8").replace(old, new).encode(), "altered")

    def test_any_part_of_the_signature_removed_or_emptied(self, town, notice, refuses):
        root = etree.parse(town.export(notice)).getroot()
        for index in range(len(list(root[-1].iter()))):
            for emptied in (True, False):
                changed = copy.deepcopy(root)
                part = list(changed[-1].iter())[index]
                part.clear() if emptied else part.getparent().remove(part)
                refuses(etree.tostring(changed), "signature")

    def test_unsigned(self, refuses):
        refuses(telegram({"320": "53"}), "no signature")

    def test_signed_by_another_town(self, other_town, notice, refuses):
        refuses(signed_by(other_town.hq, envelope(notice)), "another town")

    def test_signed_by_a_shelter(self, town, notice, refuses):
        forger = town.add("shelter", "末吉公民館")
        refuses(signed_by(forger, envelope(notice)), f"a shelter.*{forger.id}")

    def test_signed_by_a_shelter_that_shows_hqs_certificate(self, hq, shelter, notice, refuses):
        key = shelter.credentials.keys.signing
        refuses(xml_signatures.sign(envelope(notice), key, hq.credentials.certificate), "altered")

    def test_for_an_area_beyond_its_signers(self, hq, notice, refuses):
        refuses(signed_by(hq, envelope(notice, "130001")), "may not speak for")

    def test_wrapped_around_a_true_message(self, town, notice, refuses):
        true = etree.parse(town.export(notice)).getroot()
        forged = envelope(replace(notice, title="偽"))
        forged.extend([true[-1], true])
        refuses(etree.tostring(forged), "altered")

    def test_signed_only_in_part(self, hq, notice, refuses):
        root = envelope(notice)
        root[0].set("Id", "part")
        signer = XMLSigner(
            signature_algorithm=SignatureMethod.ECDSA_SHA256,
            c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
        )
        own = hq.credentials
        signed = signer.sign(root, key=own.keys.signing, cert=[own.hq], reference_uri="#part")
        refuses(etree.tostring(signed), "altered")


def test_text_smuggled_inside_the_signature_is_not_read(town, shelter, notice):
    root = xmlfile.parse(town.export(notice).read_bytes())
    etree.SubElement(root[-1], "{http://www.w3.org/2000/09/xmldsig#}Object").text = "偽"
    assert receive(town, shelter, etree.tostring(root)).message == notice
    [(verified,)] = shelter.db.execute("SELECT verified FROM messages")
    assert "偽" not in verified.decode()
