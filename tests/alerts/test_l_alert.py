import hashlib
from datetime import datetime

import pytest

from kit.alerts import formats, lifecycle, wording, xmlfile
from kit.alerts.kinds import KINDS
from kit.alerts.lalert import envelope
from kit.alerts.locality import Audience, Locality
from kit.alerts.message import Consumer, Operation, Task
from kit.alerts.phrasebook import Phrasebook
from kit.words import Refusal
from tests import files, needs
from tests.town import START, telegram


def reading(data):
    [found] = formats.read_each(xmlfile.parse(data))
    if isinstance(found, Refusal):
        raise found
    return found


def read(*arguments, **options):
    return reading(files.l_alert(*arguments, **options)).message


def japanese(message, area="134015", at=START):
    [standing] = lifecycle.judge([message], Locality(area), at)
    book = Phrasebook()
    return wording.lines(wording.in_every_language(standing, book)[0], book)


CATEGORIES = {it for kind in KINDS.values() for it in kind.categories} - {"DocumentRevocation"}


@pytest.mark.parametrize("category", [*sorted(CATEGORIES), "NextYears"])
def test_every_category_has_at_least_its_title_and_headline_to_show(category):
    shown = "".join(japanese(read(category)))
    assert "件名" in shown
    assert "見出し" in shown


def test_a_real_order_in_soap_is_shown_in_todays_words():
    message = reading(needs.corpus("alerts/lalert/pnserv_soap1.xml").read_bytes()).message
    title, _, districts = japanese(message, "131016", message.sent)
    assert (title, districts[:9]) == ("【試験】警戒レベル3 高齢者等避難", "対象：一ツ橋一丁目")
    assert message.headline.startswith("高齢者等避難")


@pytest.mark.parametrize(
    ("sort", "title", "severity", "level"),
    [
        ("避難準備・高齢者等避難開始", "警戒レベル3 高齢者等避難", "Minor", 3),
        ("避難勧告", "警戒レベル4 避難指示", "Severe", 4),
        ("避難指示（緊急）", "警戒レベル4 避難指示", "Severe", 4),
        ("災害発生情報", "警戒レベル5 緊急安全確保", "MoreSevere", 5),
        ("警戒区域", "警戒区域", "Extreme", None),
    ],
)
def test_each_sort_of_order_has_its_grade(sort, title, severity, level):
    message = read("EvacuationOrder", files.order((sort, "発令", "港")))
    grade = message.regions[0].grade
    assert (japanese(message)[0], grade.severity, grade.level) == (title, severity, level)


def test_a_tsunami_order_has_no_level():
    body = "<Reason>大津波警報のため</Reason>" + files.order(("避難指示", "発令", "港"))
    assert read("EvacuationOrder", body).regions[0].grade.level is None


def test_a_shelter_list_says_which_are_open_full_and_closed():
    body = files.shelters(
        ("一", "開設", "空き"), ("二", "開設", "定員一杯"), ("三", "閉鎖", ""), ("四", "未開設", "")
    )
    assert japanese(read("Shelter", body))[2:] == ["対象：一", "避難所満員：二", "避難所閉鎖：三"]


@pytest.mark.parametrize(
    "markup",
    [
        "<h2>給水</h2>水と<u>塩</u><br/>1 &lt; 2",
        "&lt;h2>給水&lt;/h2>水と&lt;u>塩&lt;/u>&lt;br>1 &amp;lt; 2",
    ],
)
def test_a_notices_markup_becomes_lines(markup):
    message = read(
        "GeneralInformation",
        f"<DisasterInformationType>Disaster</DisasterInformationType><Description>{markup}</Description>",
    )
    assert (message.text, message.grade.severity) == ("給水\n水と塩\n1 < 2", "Severe")


def test_a_correction_and_a_cancellation_show_their_reasons():
    errata = "<Errata><Description>地区名の誤り</Description></Errata>"
    for message_type in ("Update", "Cancel"):
        assert (
            japanese(read("GeneralInformation", type=message_type, control=errata))[-1]
            == "理由：地区名の誤り"
        )


def test_a_report_that_calls_itself_a_drill_is_one_whatever_its_envelope_says():
    assert (
        read("UrgentMail", control="<e:distributionStatus>Exercise</e:distributionStatus>").status
        == "exercise"
    )


def test_a_telegram_inside_l_alert_is_the_same_document_as_the_bare_one():
    bare = telegram({"320": "62"})
    data = files.l_alert("TsunamiForecast", status="Test")
    start, end = data.index(b"<Report"), data.index(b"</e:embeddedXMLContent>")
    inside = reading(data[:start] + bare[bare.index(b"<Report") :] + data[end:]).message
    assert (inside.document_id, inside.status) == (reading(bare).message.document_id, "test")


def test_a_wrong_check_digit_is_named():
    with pytest.raises(Refusal, match=r"134016.*check digit"):
        read("UrgentMail", area="134016")


def test_the_fdmas_additions_are_read_from_loose_json_and_survive_our_envelope():
    found = reading(files.l_alert("UrgentMail", **files.ADDITIONS))
    message = found.message
    [recipient], [attachment] = message.recipients, message.attachments
    assert (recipient.consumer_descriptor_id, recipient.reproduction_count) == ("1", 3)
    assert (recipient.reproduction_class, recipient.reproduction_media) == (("audio",), ("1", "2"))
    assert recipient.valid_date_time == datetime.fromisoformat("2027-03-01T12:00+09:00")
    assert message.consumers == (Consumer("1", ("916",), ("134010501",)),)
    assert message.operations == (
        Operation(("1",), (Task("buildingLock", objects=("unlock",)), Task(report="state"))),
    )
    assert (attachment.name, attachment.media_id, found.contents) == (
        "voice.wav",
        "m1",
        {attachment.sha256: files.WAV},
    )

    ours = envelope.write(message, envelope.Issuer("a.invalid", "町", "134015"), found.report)
    assert formats.read(ours) == message
    assert xmlfile.find(ours, "contentObject/nonXMLContent/contentData") is None


def test_an_attachment_that_fails_its_digest_is_left_out_and_the_message_stands():
    after = files.ADDITIONS["after"].replace(hashlib.sha1(files.WAV).hexdigest(), "0" * 40)
    assert reading(files.l_alert("UrgentMail", after=after)).contents == {}


@pytest.mark.parametrize(
    ("districts", "groups", "addressed"),
    [(["0501"], [], True), ([], ["916"], True), (["0502"], ["917"], False)],
)
def test_a_consumer_descriptor_picks_its_districts_and_groups(districts, groups, addressed):
    here = Locality("134015", audience=Audience(frozenset(districts), frozenset(groups)))
    assert bool(here.grade_of(read("UrgentMail", **files.ADDITIONS))) is addressed


@pytest.mark.parametrize(
    "text",
    ["{", "[1]", "{wakeUp: true}", "[" * 5000, '{"deviceClass": "radio", "wakeUp": []}'],
    ids=range(5),
)
def test_a_descriptor_that_cannot_be_read_is_named(text):
    with pytest.raises(Refusal, match="descriptor cannot be read"):
        read("UrgentMail", before=files.values("recipientRole", "acpn:recipientDescriptor", text))
