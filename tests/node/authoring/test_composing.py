import copy
import json
from datetime import timedelta

import pytest
from lxml import etree

from kit import node as api
from kit.alerts import formats, forms, wording, xmlfile
from kit.alerts.lalert import namespaces as ns
from kit.alerts.phrasebook import LANGUAGES, Phrasebook
from kit.node import Refusal
from kit.node.messaging import attachments
from tests import files, needs
from tests.town import START, cancel, lift, lines, send, states, telegram, titles, update

BOOK = Phrasebook()
NEEDS = {
    "order": {"hazard": "flood", "districts": ["三根"]},
    "shelters": {"shelters": ["三根小学校"]},
    "civil_protection": {},
    "notice": {"title": "題", "text": "文"},
}


pytestmark = pytest.mark.usefixtures("districts")


@pytest.fixture
def order(hq):
    return send(hq, "evacuate", hazard="flood", districts=["三根", "大賀郷"]).message.document_id


def test_an_order_reaches_a_shelter_in_seven_languages(town, hq, shelter, order):
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter)
    assert (alert.grade.severity, alert.grade.level, alert.grade.rank) == ("Severe", 4, 3)
    assert lines(shelter) == [
        "警戒レベル4 避難指示",
        "危険な場所から、全員すぐに避難してください。川や低い土地から離れてください。",
        "対象：三根、大賀郷",
        "災害：洪水",
    ]
    assert lines(shelter, "en")[::2] == [
        "Level 4: Evacuation Order",
        "For: Mitsune (三根), Okago (大賀郷)",
    ]
    assert "三根（みつね）" in lines(shelter, "ja-x-easy")[2]


@pytest.mark.parametrize(("template", "kind"), forms.templates(BOOK).items())
def test_every_template_is_shown_as_it_was_previewed_and_a_drill_is_marked_in_each_language(
    town, hq, shelter, template, kind
):
    given = NEEDS[kind] if kind != "notice" or template == "notice" else {}
    draft = api.draft_alert(hq, api.Request(template, exercise=True, **given))
    api.send_draft(hq, draft)
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter, everything=True)
    assert tuple(map(alert.wording, LANGUAGES)) == draft.wordings
    assert alert.on_screen
    assert all(it.title.startswith(BOOK.say("word.exercise", it.language)) for it in draft.wordings)
    assert template == "notice" or len({it.text for it in draft.wordings}) == 7


def test_a_tsunami_order_has_no_level_and_says_high_ground(town, hq, shelter):
    send(hq, "避難指示", hazard="津波", districts=["全域"])
    town.carry(hq, shelter)
    assert api.list_alerts(shelter)[0].grade.level is None
    assert lines(shelter, "en")[:3] == [
        "Evacuation Order",
        "Everyone, leave dangerous places now. Go to high ground, and stay there.",
        "For: the whole area",
    ]


def test_a_second_order_for_the_hazard_joins_the_first_and_drops_no_district(hq, order):
    joined = send(hq, "emergency", hazard="flood", districts=["0501"])
    assert (joined.message.document_id, joined.message.revision, joined.grade.level) == (
        order,
        2,
        5,
    )
    assert lines(hq)[2:5] == [
        "対象：三根",
        "警戒レベル4 避難指示：大賀郷",
        "危険な場所から、全員すぐに避難してください。",
    ]
    for apart in ({"hazard": "landslide"}, {"hazard": "flood", "exercise": True}):
        assert send(hq, "evacuate", districts=["末吉"], **apart).message.document_id != order


def test_an_order_is_lifted_district_by_district(town, hq, shelter, order):
    assert lift(hq, order, "三根").state == "in_force"
    assert lines(hq)[2:4] == ["対象：大賀郷", "【解除】避難指示：三根"]
    lift(hq, order)
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter, everything=True)
    assert (alert.state, alert.on_screen, lines(shelter, "en")[0]) == (
        "lifted",
        True,
        "Lifted: Evacuation Order",
    )


def test_lifting_one_district_of_the_whole_area_names_the_rest(hq):
    whole = send(hq, "elderly", hazard="flood", districts=["all"]).message.document_id
    lift(hq, whole, "末吉")
    assert lines(hq)[2] == "対象：三根、大賀郷"


def test_an_order_for_the_whole_area_keeps_only_the_graver_districts_apart(hq, order):
    send(hq, "elderly", hazard="flood", districts=["末吉"])
    send(hq, "emergency", hazard="flood", districts=["三根"])
    regions = send(hq, "evacuate", hazard="flood", districts=["all"]).regions
    assert [(it.name, it.grade.name) for it in regions] == [
        ("三根", "emergency"),
        ("全域", "evacuate"),
    ]


def test_a_lift_carries_none_of_the_orders_old_advice(hq, order, tmp_path):
    (tmp_path / "go.wav").write_bytes(files.WAV)
    (tmp_path / "map.png").write_bytes(files.png())
    attached = [(tmp_path / "go.wav", "ja"), (tmp_path / "map.png", "")]
    update(hq, order, text="学校へ逃げて", attachments=attached)
    assert lift(hq, order).message.attachments == ()
    assert "学校" not in "".join(lines(hq))


def test_hq_can_lift_an_order_or_a_civil_protection_alert_that_it_imported(town, hq, shelter):
    town.issue(
        files.l_alert("EvacuationOrder", files.order(("避難勧告", "発令", "港")), document="o")
    )
    town.issue(files.l_alert("CivilProtection", document="c"))
    town.carry(hq, shelter)
    assert states(shelter) == ["in_force"] * 2
    for document in "oc":
        lift(hq, document)
    town.carry(hq, shelter)
    assert states(shelter) == ["lifted"] * 2


def test_the_shelter_list_is_one_document_and_a_closed_shelter_leaves_it_after_a_day(town, hq):
    send(hq, "shelter_open", shelters=["一", "二", "三"])
    send(hq, "shelter_full", shelters=["二"])
    send(hq, "shelter_closed", shelters=["三"])
    assert (states(hq), lines(hq)[2:]) == (
        ["in_force"],
        ["対象：一", "避難所満員：二", "避難所閉鎖：三"],
    )
    town.advance(hours=25)
    assert [it.name for it in send(hq, "shelter_open", shelters=["二"]).regions] == ["一", "二"]


def test_free_text_is_marked_wherever_staff_gave_no_translation(town, hq, shelter):
    send(
        hq,
        "water",
        time="１５：００〜１６：００",
        place="校庭",
        text="1人3L",
        translated_texts={"en": "3 L each"},
    )
    town.carry(hq, shelter)
    assert lines(shelter, "en")[2:] == ["Time: 15:00-16:00", "Place: the schoolyard", "3 L each"]
    assert lines(shelter, "ko")[-1] == "[번역되지 않음] 1人3L"
    assert lines(shelter)[-1] == "1人3L"


def test_a_translation_goes_when_its_original_changes(hq):
    sent = send(
        hq,
        title="給水",
        text="15時",
        translated_titles={"en": "Water"},
        translated_texts={"en": "3 pm"},
    )
    update(hq, sent.message.document_id, text="16時")
    assert lines(hq, "en") == ["Water", "[Not translated] 16時"]


def test_a_correction_shows_its_reason_and_the_next_update_does_not(town, hq, shelter, order):
    update(hq, order, districts=["末吉"], reason="地区の漏れ")
    town.carry(hq, shelter)
    assert lines(shelter)[2:] == [
        "対象：三根、大賀郷、末吉",
        "災害：洪水",
        "訂正があります。",
        "理由：地区の漏れ",
    ]
    assert update(hq, order, template="emergency").message.reason == ""


def test_a_cancellation_is_announced_in_every_language(town, hq, shelter, order):
    cancel(hq, order, "誤報")
    town.carry(hq, shelter)
    assert api.list_alerts(shelter, everything=True)[0].on_screen
    assert lines(shelter, "en") == [
        "Cancelled: Level 4: Evacuation Order",
        "The earlier announcement has been withdrawn.",
        "For: Mitsune (三根), Okago (大賀郷)",
        "[Not translated] Reason: 誤報",
    ]


def test_a_revocation_takes_a_message_down_in_silence_and_stops_it_travelling(
    town, hq, shelter, tmp_path
):
    (tmp_path / "list.png").write_bytes(files.png())
    slip = send(hq, title="名簿", text="見本", attachments=[(tmp_path / "list.png", "")]).message
    town.carry(hq, shelter)
    cancel(hq, slip.document_id, "個人情報", silently=True)
    stick = town.carry(hq, shelter)
    assert not any(alert.on_screen for alert in api.list_alerts(shelter, everything=True))
    carried = b"".join(file.read_bytes() for file in stick.rglob("*.bundle"))
    assert "名簿".encode() not in carried
    assert files.png() not in carried


def test_a_message_is_shown_only_where_it_is_addressed_and_carried_by_all(town, hq, ferry):
    nodes = [
        town.add("shelter", "甲", districts=["三根"]),
        town.add("receiver", "乙", districts=["0501"], groups=["916"]),
        town.add("shelter", "丙"),
    ]
    send(hq, title="地区", text="文", to_districts=["三根"])
    send(hq, title="組", text="文", to_groups=["916"])
    send(hq, title="個別", text="文", to_nodes=["丙"])
    town.carry(hq, ferry)
    for one, other in zip([ferry, *nodes], nodes, strict=False):
        town.carry(one, other)
    assert [sorted(titles(node)) for node in nodes] == [["地区"], ["地区", "組"], ["個別"]]
    assert len(titles(hq)) == 3


def test_a_message_for_a_set_time_travels_now_and_lives_from_then(town, hq, shelter):
    send(hq, "meals", at="18:00")
    town.carry(hq, shelter)
    hours = [8.9, 9, 56.9, 57]
    assert [states(shelter, at=START + timedelta(hours=it))[0] for it in hours] == [
        "scheduled", "in_force", "in_force", "expired",
    ]  # fmt: skip


def test_a_scheduled_message_keeps_its_time_through_an_update_or_can_go_now(hq):
    document = send(hq, "meals", at="18:00", until="19:00").message.document_id
    assert update(hq, document, place="gym").start == START + timedelta(hours=9)
    brought_forward = update(hq, document, at="now")
    assert (brought_forward.state, brought_forward.end) == ("in_force", START + timedelta(hours=10))


def test_a_scheduled_message_cannot_be_moved_past_its_end(hq):
    document = send(hq, "meals", at="18:00", until="19:00").message.document_id
    with pytest.raises(Refusal, match="end before it begins"):
        update(hq, document, at="20:00")


@pytest.mark.parametrize(
    ("typed", "hours"),
    [("18時30分", 9.5), ("１８時", 9), ("24:00", 15), ("8:00", 23), ("2027/3/2 9:00", 24)],
)
def test_a_time_is_taken_as_people_write_it(hq, typed, hours):
    assert send(hq, "meals", at=typed).start == START + timedelta(hours=hours)


@pytest.mark.parametrize(
    ("kana", "spelled"),
    [
        ("まるのうち", "Marunouchi"),
        ("まつうら", "Matsuura"),
        ("おおうら", "Oura"),
        ("ちゅうおう", "Chuo"),
        ("きょうと", "Kyoto"),
    ],
)
def test_a_reading_is_spelled_without_swallowing_a_word(kana, spelled):
    assert wording.Voice(BOOK, "en").place("某", kana) == f"{spelled} (某)"


def test_a_revoked_message_is_exported_as_its_revocation(town, hq, shelter, order):
    sent = api.list_alerts(hq)[0].message
    api.receive_alert(shelter, town.export(sent))
    cancel(hq, order, "誤り", silently=True)
    api.receive_alert(shelter, town.export(sent))
    assert titles(shelter) == []


def test_a_revocation_stays_silent_where_the_clock_is_slow(town, hq, shelter, order):
    town.carry(hq, shelter)
    hq.read_clock.advance(minutes=3)
    cancel(hq, order, "住所を誤って掲載", silently=True)
    town.carry(hq, shelter)
    assert [it.on_screen for it in api.list_alerts(shelter, everything=True)] == [False, False]


def test_a_civil_protection_alert_for_one_node_does_not_end_the_towns(town, hq, shelter):
    missile = send(hq, "missile").message.document_id
    town.add("shelter", "別")
    town.advance(minutes=1)
    lift(hq, send(hq, "terrorism", to_nodes=["別"]).message.document_id)
    lift(hq, missile)
    town.carry(hq, shelter)
    assert titles(shelter) == []


def test_cancelling_a_civil_protection_alert_does_not_bring_back_the_last(town, hq, shelter):
    send(hq, "missile")
    town.advance(minutes=1)
    later = send(hq, "air_raid").message.document_id
    town.carry(hq, shelter)
    cancel(hq, later, "終了")
    town.carry(hq, shelter)
    assert titles(hq) == titles(shelter) == []


def test_cancelling_an_alert_that_never_began_leaves_the_live_one_up(town, hq):
    send(hq, "missile")
    town.advance(minutes=1)
    cancel(hq, send(hq, "air_raid", at="19:00").message.document_id, "誤り")
    assert titles(hq) == ["ミサイル発射"]


def test_attachments_travel_apart_and_the_message_is_whole_without_them(
    town, hq, shelter, tmp_path
):
    (tmp_path / "地図.png").write_bytes(files.png())
    (tmp_path / "voice").write_bytes(files.WAV)
    sent = send(
        hq,
        title="題",
        text="文",
        attachments=[(tmp_path / "地図.png", ""), (tmp_path / "voice", "en")],
    )
    picture, sound = api.receive_alert(shelter, town.export(sent.message)).message.attachments
    assert (picture.name, sound.language, attachments.read(shelter, picture)) == (
        "地図.png",
        "en",
        None,
    )
    town.carry(hq, shelter)
    assert [attachments.read(shelter, it) for it in (picture, sound)] == [files.png(), files.WAV]


def test_a_draft_is_not_sent_over_a_revision_that_came_after_it(hq, order):
    stale = api.draft_lift(hq, order, ["三根"])
    update(hq, order, districts=["末吉"])
    with pytest.raises(Refusal, match="changed while"):
        api.send_draft(hq, stale)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"template": "run"}, "no template run"),
        ({"template": "evacuate", "districts": ["三根"]}, "hazard is needed"),
        ({"template": "evacuate", "hazard": "flood"}, "district .* is needed"),
        ({"template": "evacuate", "hazard": "frogs", "districts": ["all"]}, "no hazard frogs"),
        ({"template": "evacuate", "hazard": "flood", "districts": ["三恨"]}, "三恨"),
        ({"template": "meals", "districts": ["三根"]}, "no place in the template"),
        ({"template": "meals", "time": "夕方"}, "not a time in digits"),
        ({"template": "meals", "at": "2020-01-01T00:00"}, "already past"),
        (
            {"template": "meals", "at": "2027-03-02 09:00", "until": "2027-03-01 12:00"},
            "before the start",
        ),
        ({"template": "water", "title": "給水中止"}, "title has no place"),
        ({"template": "evacuate", **NEEDS["order"], "until": "19:00"}, "end time has no place"),
        ({"template": "meals", "to_districts": ["末吉"]}, "No node is in the district 末吉"),
        ({"template": "meals", "to_groups": ["9"]}, "No node is in the group"),
        ({"template": "meals", "translated_texts": {"en": "x"}}, "no Japanese"),
        ({"template": "meals", "text": "文", "translated_texts": {"fr": "x"}}, "no language fr"),
        ({"template": "meals", "attachments": [(needs.ROOT / "LICENSE", "")]}, "not a picture"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused_with_its_cause(hq, request_, cause):
    with pytest.raises(Refusal, match=cause):
        api.draft_alert(hq, api.Request(**request_))


def test_without_the_additions_an_order_is_plain_l_alert(town, hq, shelter):
    sent = send(hq, "evacuate", hazard="flood", districts=["三根"], to_nodes=[shelter.id])
    root = etree.parse(town.export(sent.message)).getroot()
    assert json.loads(xmlfile.text(root, "recipientRole/value")) == {
        "deviceClass": "publicSignage",
        "consumerDescriptorId": "1",
    }
    assert json.loads(xmlfile.text(root, "contentObject/consumerRole/value")) == {
        "id": "1",
        "groupIds": [shelter.id],
    }
    plain = copy.deepcopy(root)
    etree.strip_elements(
        plain, f"{{{ns.EDXL}}}contentObject", f"{{{ns.EDXL}}}recipientRole", "{*}Signature"
    )
    assert not any(ns.TASUKI in element.tag for element in plain.iter())
    detail = xmlfile.find(plain, "contentObject//Report/EvacuationOrder/Detail")
    assert list(xmlfile.fields(detail).items())[:3] == [
        ("AlertLevel", "警戒レベル4"),
        ("Sort", "避難指示"),
        ("IssueOrLift", "発令"),
    ]
    assert xmlfile.text(detail, "Areas/Area/Location/areaNameKana") == "ミツネ"
    assert formats.read(plain).regions == sent.message.regions


class TestExportingAsCap:
    @pytest.fixture
    def exported(self, town, hq):
        cap_schema, edxl_schema = (
            etree.XMLSchema(file=str(needs.corpus(f"schemas/oasis/{name}")))
            for name in ("CAP-v1.2.xsd", "edxlde-1_0.xsd")
        )

        def export(document):
            api.export_alert(hq, document, cap := town.path(".xml"), form="cap")
            api.export_alert(hq, document, oasis := town.path(".xml"), form="oasis")
            cap_schema.assertValid(etree.parse(cap))
            edxl_schema.assertValid(wrapped := etree.parse(oasis))
            cap_schema.assertValid(wrapped.find(".//{*}alert"))
            return cap

        return export

    def test_an_order_and_its_lift_are_valid_and_another_hq_follows_them(
        self, make_town, hq, order, exported
    ):
        follower = make_town().hq
        api.import_alerts(follower, exported(order))
        [alert] = api.list_alerts(follower)
        assert alert.wording("vi").title == "Cấp 4: Lệnh sơ tán"
        lift(hq, order)
        api.import_alerts(follower, exported(order))
        assert states(follower) == ["lifted"]

    def test_every_kind_of_document_is_valid(self, town, hq, exported, tmp_path):
        (tmp_path / "a.png").write_bytes(files.png())
        documents = [
            send(
                hq,
                title="<題>",
                text="文",
                exercise=True,
                at="12:00",
                attachments=[(tmp_path / "a.png", "")],
            ),
            cancel(hq, send(hq, "missile").message.document_id, "誤報"),
            town.issue(telegram({"320": "52"})),
            town.issue(files.l_alert("Shelter", files.shelters(("一", "開設", "")))),
            *(
                it
                for file in sorted(needs.corpus("alerts/cap").glob("*/*"))
                for it in api.import_alerts(hq, file)
            ),
        ]
        for each in documents:
            assert api.read_messages(exported(each.message.document_id))

    def test_a_revocation_cancels_the_alert_and_repeats_nothing(
        self, make_town, hq, order, exported
    ):
        follower = make_town().hq
        api.import_alerts(follower, exported(order))
        cancel(hq, order, "誤り", silently=True)
        api.import_alerts(follower, revocation := exported(order))
        assert states(follower) == ["cancelled"]
        assert revocation.read_text("utf-8").isascii()

    def test_a_careless_source_is_still_written_strictly(self, town, exported):
        link = "<resource><uri>http://a.invalid/地図 [1].png?%#a#b</uri></resource>"
        careless = files.cap("a", info=link).replace(b"Flood a", b"").replace(b"Flood", b"")
        [message] = api.read_messages(exported(town.issue(careless).message.document_id))
        assert message.attachments[0].uri.endswith("%20%5B1%5D.png?%25#a%23b")

    def test_a_warning_for_elsewhere_is_not_rewritten_for_this_town(self, town, exported):
        with pytest.raises(Refusal, match="for elsewhere"):
            exported(town.issue(telegram({"610": "52"})).message.document_id)
