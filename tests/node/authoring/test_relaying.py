import csv
import io
import itertools
from datetime import timedelta

import pytest

from kit import node as api
from kit.alerts.phrasebook import LANGUAGES
from kit.node import Refusal, log
from kit.node.messaging import attachments, message_store
from tests import files, needs
from tests.town import START, cancel, lines, send, states, telegram, titles

ORDER = files.order(("避難指示", "発令", "港"))


def logged(node):
    return [line.phrase.key for line in log.read_log(node)]


def test_every_file_of_the_corpus_is_issued_as_it_was_read_and_can_be_worded(hq):
    paths = [it for it in sorted(needs.corpus("alerts").glob("*/**/*.*")) if "2.0" not in it.name]
    same = (
        "document_id",
        "revision",
        "status",
        "type",
        "kind",
        "sent",
        "reported",
        "title",
        "headline",
        "areas",
        "aliases",
        "wordings",
    )
    for path in paths:
        for read, taken in zip(api.read_messages(path), api.import_alerts(hq, path), strict=True):
            if taken.outcome != "repeat":
                assert [getattr(taken.message, it) for it in same] == [
                    getattr(read, it) for it in same
                ], path
    for alert in api.list_alerts(hq, everything=True):
        assert all(alert.wording(language).title for language in LANGUAGES)


def test_a_prefectures_message_is_relayed_within_the_towns_own_scope(town, hq, shelter):
    town.issue(files.l_alert("GeneralInformation", area="130001"))
    town.carry(hq, shelter)
    assert [(it.message.sender, it.message.areas) for it in api.list_alerts(shelter)] == [
        ("都", ("130001",))
    ]


def test_another_towns_order_is_logged_and_not_sent_on(town, hq, shelter):
    town.issue(files.l_alert("EvacuationOrder", ORDER, area="282103"))
    town.carry(hq, shelter)
    assert (states(hq), states(shelter)) == (["elsewhere"], [])
    assert "log.elsewhere" in logged(hq)


@pytest.mark.parametrize(
    "revisions",
    [
        [
            files.l_alert("EvacuationOrder", ORDER),
            files.l_alert("EvacuationOrder", ORDER, revision=2, area="282103"),
        ],
        [
            files.weather(files.NEW_RAIN, ["43"]),
            files.weather(files.NEW_RAIN, [], 1),
            files.weather(files.NEW_RAIN, ["03"], 2, "1310100"),
        ],
        [files.cap("a"), files.cap("b", 1, "Update", ["a"], info=files.geocode("JIS", "282103"))],
        [
            files.cap("a"),
            files.cap("b", 1, "Update", ["a"]),
            files.cap("c", 2, "Update", ["b"]),
            files.cap("d", 3, "Cancel", ["c"]),
        ],
        [
            files.l_alert("EvacuationOrder", ORDER),
            files.l_alert(
                "DocumentRevocation",
                files.revocation("d"),
                document="r",
                status="System",
                area=None,
            ),
        ],
    ],
    ids=["L-Alert drops us", "JMA drops us", "CAP drops us", "a CAP chain", "a revocation"],
)
def test_an_ending_reaches_every_shelter_in_any_order_of_arrival_at_hq(make_town, revisions):
    for order in itertools.permutations(revisions):
        town = make_town()
        often, seldom = town.add("shelter", "甲"), town.add("shelter", "乙")
        for number, revision in enumerate(order):
            town.issue(revision)
            town.carry(town.hq, often, *([] if number else [seldom]))
        town.carry(often, seldom)
        assert titles(town.hq) == titles(often) == titles(seldom) == []


def test_a_national_feeds_revisions_for_elsewhere_do_not_pile_up(town, hq):
    for minute in range(5):
        town.issue(files.weather(files.NEW_RAIN, ["03"], minute, "2821000"))
    assert (len(message_store.load(hq)), logged(hq).count("log.elsewhere")) == (1, 5)


def test_an_inline_attachment_is_taken_out_and_travels_apart(town, hq):
    shelter = town.add("shelter", "甲", groups=["916"])
    town.issue(files.l_alert("UrgentMail", **files.ADDITIONS))
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter)
    assert attachments.read(shelter, alert.message.attachments[0]) == files.WAV


def test_one_bad_alert_in_a_file_is_named_after_the_rest_have_gone_out(town, hq):
    alerts = files.cap("a"), files.cap("b", status="Perhaps"), files.cap("c")
    with pytest.raises(Refusal, match=r"\.xml: message 2: .*Perhaps"):
        town.issue(b"<alerts>%b</alerts>" % b"".join(alerts))
    assert len(titles(hq)) == 2


def test_hqs_own_export_imported_again_is_a_repeat(town, hq):
    sent = send(hq, "meals").message
    assert api.import_alerts(hq, town.export(sent))[0].outcome == "repeat"


def test_last_years_drill_can_be_played_again(town, hq, shelter):
    drill = telegram({"320": "52"}, status="訓練")
    assert [town.issue(drill).outcome for _ in range(2)] == ["new", "repeat"]
    town.advance(days=365)
    town.issue(drill)
    town.carry(hq, shelter)
    assert states(shelter) == ["in_force"]


def test_a_drill_and_its_lift_can_both_be_played_every_year(town, hq, shelter):
    warning = telegram({"320": "52"}, status="訓練")
    lifted = telegram({"320": "50"}, START + timedelta(hours=1), status="訓練")
    for _ in range(3):
        for step, state in ((warning, "in_force"), (lifted, "lifted")):
            assert [town.issue(step).outcome for _ in range(2)] == ["new", "repeat"]
            town.carry(hq, shelter)
            assert states(shelter) == [state]
        town.advance(days=365)


def test_revoking_a_telegram_does_not_silence_the_next_storm(town, hq, shelter):
    first = town.issue(files.weather(files.NEW_RAIN, ["03"])).message
    town.carry(hq, shelter)
    town.advance(hours=1)
    cancel(hq, first.document_id, "誤り", silently=True)
    town.carry(hq, shelter)
    assert titles(shelter) == []
    town.issue(files.weather(files.NEW_RAIN, ["33"], 1))
    town.carry(hq, shelter)
    assert [it.grade.level for it in api.list_alerts(shelter)] == [5]


@pytest.mark.parametrize(
    ("telegrams", "levels"),
    [
        ([files.river("40"), files.river("51", "1310100", 5)], [4]),
        ([files.weather(files.OLDER, ["33"]), files.weather(files.OLD, [], 20)], []),
        ([files.river("40"), files.river("20", "1310100", 3), files.river("51", "1310100", 5)], []),
        (
            [
                files.weather(files.OLDER, ["33"]),
                files.weather(files.OLD, ["33 解除"], 20),
                files.weather(files.OLD, [], 40),
            ],
            [],
        ),
    ],
)
def test_a_shelter_that_hears_late_judges_as_hq_does(make_town, telegrams, levels):
    for order in itertools.permutations(telegrams):
        town = make_town()
        late = town.add("shelter", "甲")
        for each in order:
            town.issue(each)
        town.carry(town.hq, late)
        for node in (town.hq, late):
            assert [it.grade.level for it in api.list_alerts(node)] == levels


@pytest.mark.parametrize(
    "telegrams",
    [
        [files.river("30"), files.river("40", "1310100", 10), files.river("51", "1310100", 20)],
        [
            files.weather(files.OLDER, ["03"]),
            files.weather(files.OLD, ["03"]),
            files.weather(files.OLD, [], 60),
        ],
    ],
)
def test_what_ends_a_warning_crosses_a_ferry_that_never_saw_the_warning(
    town, hq, shelter, ferry, telegrams
):
    town.issue(telegrams[0])
    town.carry(hq, shelter)
    for each in telegrams[1:]:
        town.issue(each)
    town.carry(hq, ferry)
    town.carry(ferry, shelter)
    assert titles(hq) == titles(shelter) == []


def test_an_old_revocation_does_not_swallow_a_later_cancellation(town, hq, shelter, ferry):
    document = town.issue(files.weather(files.OLD, ["03"])).message.document_id
    cancel(hq, document, "誤り", silently=True)
    town.issue(files.weather(files.OLD, ["33"], 60))
    town.carry(hq, shelter)
    cancel(hq, document, "誤り")
    town.carry(hq, ferry)
    town.carry(ferry, shelter)
    assert titles(shelter) == []


def test_a_breach_elsewhere_does_not_bring_back_a_revoked_warning(town, hq):
    cancel(hq, town.issue(files.river("40")).message.document_id, "誤り", silently=True)
    town.issue(files.river("51", "1310100", 60))
    assert titles(hq) == []


def test_a_drill_that_was_revoked_can_be_played_next_year(town, hq):
    drill = telegram({"320": "52"}, status="訓練")
    cancel(hq, town.issue(drill).message.document_id, "中止", silently=True)
    assert titles(hq) == []
    town.advance(days=365)
    town.issue(drill)
    assert titles(hq) == ["表題"]


def test_an_envelope_can_cancel_the_telegram_inside_it(town, hq):
    before, _, rest = files.l_alert("TsunamiForecast", type="Cancel").partition(b"<Report")
    warning = telegram({"320": "51"})
    town.issue(warning)
    town.issue(before + warning.partition(b"?>")[2] + rest.partition(b"</Report>")[2])
    assert states(hq) == ["cancelled"]


@pytest.mark.parametrize("odd", ['<x xmlns="relative"/>', "<a>" * 251 + "</a>" * 251])
def test_an_alert_that_cannot_be_signed_does_not_lose_the_next(town, hq, odd):
    with pytest.raises(Refusal, match="cannot be signed"):
        town.issue(b"<alerts>%b%b</alerts>" % (files.cap("a", info=odd), files.cap("b")))
    assert titles(hq) == ["Flood b"]


def test_an_attachment_over_the_parsers_limit_is_named_as_the_cause(town):
    with pytest.raises(Refusal, match="10 MB"):
        town.issue(files.cap("a", info=f"<derefUri>{'A' * 11_000_000}</derefUri>"))


def test_an_order_is_not_lost_over_a_detail(town, hq):
    loud = files.values(
        "recipientRole",
        "acpn:recipientDescriptor",
        '{deviceClass:"radio",reproductionVolume:"max"}',
    )
    dated = ORDER.replace("</Area>", "<DateTime>3月1日</DateTime></Area>")
    town.issue(files.l_alert("EvacuationOrder", dated, before=loud))
    assert states(hq) == ["in_force"]


def test_an_old_order_is_shown_in_todays_words_even_with_no_details(town, hq):
    town.issue(files.l_alert("EvacuationOrder", headline="港に避難勧告。避難準備をしてください。"))
    assert "港に避難指示。避難準備をしてください。" in lines(hq)


def test_the_log_says_who_sent_and_received_what_and_holds_no_live_formula(town, hq, shelter):
    draft = api.draft_alert(hq, api.Request(title="=1+1", text="文"))
    api.send_draft(hq, draft, by="当直")
    town.advance(seconds=7)
    town.carry(hq, shelter, hq)
    log.export_log(hq, file := town.path(".csv"), "en")
    rows = list(csv.DictReader(io.StringIO(file.read_text("utf-8-sig"))))
    assert [
        (it["Time (JST)"], it["Event"], it["Who"], it["Title"]) for it in rows if it["Document"]
    ] == [
        ("2027-03-01 09:00:00", "log.message", "当直", "'=1+1"),
        ("2027-03-01 09:00:07", "log.delivered", "三根小学校", "'=1+1"),
    ]
    assert file.read_bytes().startswith(b"\xef\xbb\xbf")
