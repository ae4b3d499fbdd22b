from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kit.alerts import documents, formats, lifecycle, xmlfile
from kit.alerts.locality import Locality
from tests import files
from tests.town import START, telegram

HACHIJO = Locality("134015", ("320",))


def message(regions, minute=0, **options):
    data = telegram(regions, START + timedelta(minutes=minute), **options)
    return formats.read(xmlfile.parse(data))


def notice(**changes):
    return replace(message({"320": "62"}, event="notice"), kind="notice", regions=None, **changes)


def judge(*messages, locality=HACHIJO, **after):
    return lifecycle.judge(messages, locality, START + timedelta(**(after or {"hours": 1})))


def outline(*messages, **options):
    return [(each.state, each.on_screen) for each in judge(*messages, **options)]


MESSAGES = st.builds(
    message,
    st.dictionaries(
        st.sampled_from(["320", "610"]), st.sampled_from(["51", "62", "60"]), min_size=1
    ),
    st.integers(0, 2),
    status=st.sampled_from(["通常", "訓練"]),
    info_type=st.sampled_from(["発表", "訂正", "取消"]),
    event=st.sampled_from("12"),
    title=st.sampled_from(["津波警報・注意報・予報a", "津波情報a"]),
)


@given(st.lists(MESSAGES, max_size=8), st.randoms())
def test_no_order_or_repetition_changes_the_result(messages, random):
    assert judge(*random.sample(messages * 2, len(messages) * 2)) == judge(*messages)


def test_a_warning_never_times_out():
    assert outline(message({"320": "62"}), days=400) == [("in_force", True)]


@pytest.mark.parametrize(
    "later", [{"320": code} for code in ["00", "50", "60", "71", "72", "73"]] + [{"610": "51"}]
)
def test_a_lifting_code_or_being_left_out_lifts_and_is_announced_for_two_days(later):
    revisions = message({"320": "51"}), message(later, 5)
    assert outline(*revisions, hours=47) == [("lifted", True)]
    assert outline(*revisions, hours=49) == [("lifted", False)]


def test_the_grade_is_the_towns_own_not_the_gravest_in_japan():
    [standing] = judge(message({"210": "53", "320": "62"}))
    assert (standing.grade.severity, standing.grade.name) == ("Moderate", "tsunami_advisory")


def test_a_town_that_states_no_region_takes_its_prefectures_gravest():
    [standing] = judge(
        message({"312": "62", "321": "51", "210": "53"}), locality=Locality("134015")
    )
    assert standing.grade.severity == "Severe"


def test_a_message_for_another_coast_or_another_town_is_not_acted_on():
    assert outline(message({"610": "53"})) == [("elsewhere", False)]
    assert outline(notice(areas=("282103",))) == [("elsewhere", False)]
    assert outline(notice(areas=("130001",))) == [("in_force", True)]


def test_a_cancellation_is_announced_only_where_the_warning_was():
    cancel = message({}, 5, info_type="取消")
    assert outline(message({"320": "51"}), cancel) == [("cancelled", True)]
    assert outline(message({"610": "51"}), cancel) == [("cancelled", False)]


def test_a_cancellation_withdraws_only_what_came_before_it():
    assert outline(message({}, 5, info_type="取消"), message({"320": "51"}, 6)) == [
        ("in_force", True)
    ]


def test_in_the_same_second_cancel_beats_correction_beats_report_then_the_higher_serial():
    ranked = [
        message({"320": "62"}, serial="9"),
        message({"320": "62"}, serial="10"),
        message({"320": "62"}, info_type="訂正"),
        message({}, info_type="取消"),
    ]
    backwards = ranked[::-1]
    assert sorted(backwards, key=documents.precedence) == ranked


def test_a_drill_never_replaces_or_outranks_something_real():
    real = message({"320": "62"})
    drill_lift = replace(message({"320": "60"}, 9, status="訓練"), document_id=real.document_id)
    drill_warning = message({"320": "53"}, status="訓練", event="2")
    in_force = [each.message for each in judge(real, drill_lift, drill_warning, notice())][:3]
    assert in_force == [real, notice(), drill_warning]


def test_a_drill_leaves_after_ten_hours():
    drill = message({"320": "53"}, status="訓練")
    assert outline(drill, hours=9.9) == [("in_force", True)]
    assert outline(drill, hours=10) == [("expired", False)]


@pytest.mark.parametrize(("valid_days", "last_day"), [(None, 2), (1, 1), (30, 30), (365, 90)])
def test_a_notice_lasts_two_days_or_as_it_says_up_to_ninety(valid_days, last_day):
    timed = notice(valid_until=valid_days and START + timedelta(days=valid_days))
    assert outline(timed, days=last_day, seconds=-1) == [("in_force", True)]
    assert outline(timed, days=last_day) == [("expired", False)]


def test_observations_never_keep_a_lifted_warning_up():
    observed = message({"320": "51"}, 9, title="津波情報a")
    assert [each.grade.severity for each in judge(message({"320": "51"}), observed)] == [
        "Severe",
        "None",
    ]
    assert {each.state for each in judge(message({"320": "50"}, 5), observed)} == {"lifted"}


def test_one_earthquakes_lift_is_not_shown_beside_the_next_ones_warning():
    both = message({"320": "60"}, 9), message({"320": "51"}, event="2")
    assert outline(*both) == [("in_force", True), ("lifted", False)]


def l_alert(*arguments, **options):
    return formats.read(xmlfile.parse(files.l_alert(*arguments, **options)))


def cap(*arguments, **options):
    return formats.read(xmlfile.parse(files.cap(*arguments, **options)))


def weather(*arguments, **options):
    return formats.read(xmlfile.parse(files.weather(*arguments, **options)))


def river(*arguments, **options):
    return formats.read(xmlfile.parse(files.river(*arguments, **options)))


def shown(*messages, **options):
    return [
        (region.hazard, region.grade.name, region.grade.lifted)
        for each in judge(*messages, **{"minutes": 30} | options)
        if each.on_screen
        for region in each.regions
    ]


MINUTES = st.integers(0, 3)
EVERY_FORMAT = st.one_of(
    MESSAGES,
    st.builds(
        weather,
        st.sampled_from([files.NEW_RAIN, files.OLD, files.OLDER]),
        st.lists(st.sampled_from(["10", "03", "33", "14", "03 解除"]), max_size=2),
        st.integers(0, 30),
    ),
    st.builds(
        river,
        st.sampled_from(["10", "40", "51"]),
        st.sampled_from(["1340100", "1310100"]),
        MINUTES,
    ),
    st.builds(
        cap,
        st.sampled_from("abc"),
        MINUTES,
        st.sampled_from(["Alert", "Update", "Cancel"]),
        st.lists(st.sampled_from("abc"), max_size=2),
    ),
    st.builds(
        l_alert,
        st.sampled_from(["CivilProtection", "EvacuationOrder"]),
        document=st.sampled_from("xy"),
        revision=st.integers(1, 3),
        minute=MINUTES,
        type=st.sampled_from(["Update", "Cancel"]),
        area=st.sampled_from(["134015", "282103"]),
        status=st.sampled_from(["Actual", "Exercise"]),
    ),
    st.builds(
        lambda target: l_alert(
            "DocumentRevocation", files.revocation(target), status="System", document=f"r{target}"
        ),
        st.sampled_from("xy"),
    ),
)


@settings(max_examples=300)
@given(st.lists(EVERY_FORMAT, max_size=10, unique_by=lambda it: it.distribution_id), st.randoms())
def test_no_order_or_repetition_changes_the_result_in_any_mix_of_formats(messages, random):
    assert judge(*random.sample(messages * 2, len(messages) * 2)) == judge(*messages)


@pytest.mark.parametrize(
    ("category", "body", "valid_hours", "hours"),
    [
        ("DamageInformation", "", None, 48),
        ("DamageInformation", "", 100, 72),
        ("UrgentMail", "", 100, 72),
        ("CivilProtection", "", 100, 48),
        ("WaterLevel", "", 5, 1),
        ("RainFall", "", None, 1),
        ("TideLevel", "", None, 1),
        ("EscalationMessage", "", None, 48),
        ("Event", f"<Period><EndDateTime>{files.at(600)}</EndDateTime></Period>", None, 58),
        ("EvacuationOrder", files.order(("避難指示", "発令", "港")), 5, 5),
        ("EvacuationOrder", files.order(("避難指示", "解除", "港")), None, 48),
        ("EvacuationOrder", files.order(("避難指示", "解除", "港")), 100, 72),
        ("Shelter", files.shelters(("小学校", "閉鎖", "")), None, 48),
        ("PowerFailure", "<Status>復旧</Status>", None, 48),
        ("AntidisasterHeadquarter", "<Sort>解散</Sort>", 100, 72),
    ],
)
def test_each_kind_leaves_the_screen_when_the_table_says(category, body, valid_hours, hours):
    timed = l_alert(category, body, valid_minute=valid_hours and valid_hours * 60)
    assert [judge(timed, hours=hours, seconds=step)[0].on_screen for step in (-1, 0)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("category", "body"),
    [
        (
            "EvacuationOrder",
            files.order(("避難指示", "解除", "港"), ("高齢者等避難", "発令", "浜")),
        ),
        ("Shelter", files.shelters(("小学校", "閉鎖", ""), ("中学校", "開設", "混雑"))),
        ("TemporaryStayFacilities", files.shelters(("駅", "常設", "空き"))),
        ("PowerFailure", "<Status>復旧</Status><Status>停電</Status>"),
        ("AntidisasterHeadquarter", "<Sort>設置</Sort>"),
        ("FamiliariseRiver", ""),
    ],
)
def test_a_standing_kind_stays_up_for_as_long_as_anything_is_in_force(category, body):
    assert outline(l_alert(category, body), days=400) == [("in_force", True)]


def test_a_weather_lift_is_news_for_an_hour_however_many_telegrams_follow():
    revisions = [
        weather(files.NEW_RAIN, kinds, minute) for minute, kinds in enumerate((["03"], ["03 解除"]))
    ]
    revisions.append(weather(files.NEW_RAIN, [], 50))
    assert shown(*revisions, minutes=60) == [("rain", "weather_level_3", True)]
    assert outline(*revisions, minutes=61) == [("lifted", False)]


def test_a_weather_drill_lasts_an_hour():
    drill = replace(weather(files.NEW_RAIN, ["03"]), status="exercise")
    assert [judge(drill, minutes=it)[0].state for it in (59, 60)] == ["in_force", "expired"]


def test_one_event_in_old_and_new_telegrams_shows_once_in_the_new_words():
    told = [weather(title, ["03"]) for title in (files.OLDER, files.OLD, files.NEW_RAIN)]
    assert shown(*told) == [("rain", "weather_level_3", False)]
    assert [each.is_echo for each in judge(*told)].count(False) == 1


def test_an_old_telegram_still_tells_what_no_new_one_has():
    assert shown(weather(files.OLD, ["03", "14"]), weather(files.NEW_RAIN, ["43"])) == [
        ("rain", "weather_level_4", False),
        ("thunder", "weather_advisory", False),
    ]


def test_a_new_telegram_never_hides_a_graver_old_one_or_another_hazard():
    assert shown(weather(files.OLD, ["33"]), weather(files.NEW_RAIN, ["10"])) == [
        ("rain", "weather_emergency", False)
    ]
    assert (
        len(shown(weather(files.OLD, ["03 発表 土砂災害"]), weather(files.NEW_RAIN, ["03"]))) == 2
    )


def test_a_lift_told_twice_is_announced_once_and_not_beside_the_same_warning():
    lifts = [weather(title, ["03 解除"]) for title in (files.OLD, files.NEW_RAIN)]
    assert shown(*lifts) == [("rain", "weather_level_3", True)]
    assert shown(lifts[1], weather(files.OLD, ["03"])) == [("rain", "weather_warning", False)]


def test_a_drill_is_no_echo_of_something_real_nor_hides_it():
    drill = replace(weather(files.NEW_RAIN, ["33"]), status="exercise")
    assert len(shown(weather(files.OLD, ["03"]), drill)) == 2


def test_a_revocation_is_silent_and_final_and_a_drills_cannot_touch_a_real_order():
    order = l_alert("EvacuationOrder", document="x", revision=9)

    def order_after(status):
        revocation = l_alert("DocumentRevocation", files.revocation("x"), status=status, area=None)
        return [
            (it.state, it.on_screen)
            for it in judge(order, revocation)
            if it.on_screen or it.message == order
        ]

    assert order_after("System") == [("cancelled", False)]
    assert order_after("Test") == [("in_force", True)]


def test_a_later_civil_protection_alert_for_the_area_replaces_the_earlier():
    first, second = (l_alert("CivilProtection", document=str(it), minute=it) for it in (0, 5))
    other_town = l_alert("CivilProtection", document="z", minute=9, area="282103")
    assert [it.message for it in judge(first, second, other_town) if it.on_screen] == [second]


def test_cap_references_tie_a_chain_into_one_document():
    chain = cap("a"), cap("b", 1, "Update", ["a"]), cap("c", 2, "Cancel", ["b"])
    assert chain[1].document_id == chain[0].document_id
    assert [it.message for it in judge(*chain[:2])] == [chain[1]]
    assert outline(*chain) == [("cancelled", True)]
    assert outline(cap("a"), cap("b", 1, "Cancel", ["a"], status="Test"))[0] == ("in_force", True)


def test_one_rank_orders_every_kind_and_a_town_can_change_it():
    mixed = [
        l_alert("CivilProtection", document="1"),
        cap("a", severity="Extreme"),
        l_alert("EvacuationOrder", files.order(("避難指示", "発令", "港")), document="2"),
        l_alert("EvacuationOrder", files.order(("高齢者等避難", "発令", "港")), document="3"),
        weather(files.OLD, ["20"]),
        l_alert("GeneralInformation", "<DisasterInformationType>Alert</DisasterInformationType>"),
    ]
    assert [(it.message, it.grade.rank) for it in judge(*mixed)] == list(
        zip(mixed, range(1, 7), strict=True)
    )
    foggy_town = replace(HACHIJO, ranks={"weather_advisory": 1, "civil_protection": 2})
    assert judge(*mixed, locality=foggy_town)[0].message == mixed[4]


def test_a_breach_elsewhere_does_not_lift_our_rivers_warning():
    rising = river("40"), river("51", "1310100", 5)
    assert shown(*rising) == [("", "river_level_4", False)]
    assert outline(*rising, river("10", "1310100", 9)) == [("lifted", True)]
    assert outline(river("40"), river("20", "1310100", 3), rising[1]) == [("lifted", False)]


def test_a_rivers_lift_is_announced_only_where_it_warned_and_beside_no_other_flood():
    assert outline(river("30", "1310100"), river("10", "1310100", 5)) == [("lifted", False)]
    both = river("30"), river("10", minute=5), river("40", event="2")
    assert outline(*both) == [("in_force", True), ("lifted", False)]


def test_a_clearly_later_telegram_ends_what_its_twin_series_still_says():
    stale = weather(files.OLDER, ["33"])
    assert shown(stale, weather(files.OLD, ["33 解除"], 10)) == [
        ("rain", "weather_emergency", False)
    ]
    assert shown(stale, weather(files.OLD, ["33 解除"], 11)) == [
        ("rain", "weather_emergency", True)
    ]


def test_a_summary_is_outdated_only_on_the_hazards_that_a_later_telegram_tells():
    summary = weather("気象警報・注意報（Ｒ０６）（集約通報）", ["43", "14"])
    assert shown(summary, weather(files.NEW_RAIN, ["10"], 20)) == [
        ("rain", "weather_level_2", False),
        ("thunder", "weather_advisory", False),
    ]


def test_a_shelter_list_that_has_emptied_is_over():
    empty = l_alert("Shelter", "<TotalNumberOfShelter>0</TotalNumberOfShelter>")
    assert outline(empty) == [("lifted", True)]
