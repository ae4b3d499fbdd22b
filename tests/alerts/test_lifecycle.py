from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.alerts import formats, lifecycle, xmlfile
from kit.alerts.lifecycle import Locality
from kit.alerts.message import NOTICE
from tests.town import START, telegram

HACHIJO = Locality("134015", ("320",))


def message(regions, minute=0, **options):
    data = telegram(regions, START + timedelta(minutes=minute), **options)
    return formats.read(xmlfile.parse(data))


def notice(**changes):
    return replace(message({"320": "62"}, event="notice"), category=NOTICE, regions=None, **changes)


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
    assert (standing.grade.severity, standing.wording) == ("Moderate", "tsunami_advisory")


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
    assert sorted(backwards, key=lifecycle.precedence) == ranked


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
