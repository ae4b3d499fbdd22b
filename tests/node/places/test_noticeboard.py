from datetime import UTC, datetime, timedelta

import msgspec
import pytest

from kit import node as api
from kit.alerts.phrasebook import LANGUAGES
from kit.node.authoring import townbook
from kit.node.authoring.requests import Request
from kit.node.places import noticeboard, supplies, tallies
from kit.node.rolls import incidents, sealed_rolls, writing
from kit.roll import events
from kit.words import Refusal
from tests.town import START, admit, on_disk, roll, send

NEVER_SET = datetime(1970, 1, 1, tzinfo=UTC)


def post(node, template=None, replacing="", **parts):
    deed = noticeboard.post(node, Request(template, **parts), replacing=replacing)
    return noticeboard.made_by(node, deed).post.id


def up(node):
    return [it.template for it in noticeboard.list_posts(node)]


def reboot(node, wall):
    node.read_clock.restart()
    node.read_clock.set(wall)


def is_up_for(town, node, **duration):
    town.advance(seconds=timedelta(**duration).total_seconds() - 60)
    was_up = up(node)
    town.advance(minutes=1)
    return was_up and not up(node)


@pytest.fixture
def twin(town, shelter):
    """A second node of the same shelter."""
    node = town.add("shelter", "三根小学校")
    town.carry(town.hq, shelter, node)
    return node


@pytest.mark.parametrize(
    "parts",
    [
        {"template": "meals", "time": "18時", "place": "体育館", "text": "カレー"},
        {"title": "消灯", "text": "21時です", "translated_texts": {"en": "Lights out at 9"}},
    ],
)
def test_a_post_is_worded_as_hqs_notice_would_be(hq, shelter, parts):
    post(shelter, **parts)
    [it] = noticeboard.list_posts(shelter)
    assert tuple(each.language for each in it.wordings) == LANGUAGES
    assert it.wordings == send(hq, **parts).message.wordings
    assert (it.posted, it.until) == (START, START + timedelta(hours=24))


def test_the_towns_own_template_can_be_posted(town, hq, shelter):
    (file := town.path()).write_text('notice.bus.title.ja = "バス"\nnotice.bus.text.ja = "出ます"')
    townbook.import_phrases(hq, file)
    town.carry(hq, shelter)
    post(shelter, "バス")
    assert noticeboard.list_posts(shelter)[0].wordings[2].untranslated == "出ます"


def test_breakfast_leaves_dinner_up_and_an_edit_keeps_what_it_does_not_give(town, shelter):
    dinner = post(shelter, "meals", time="18:00", place="gym", until="19:30")
    breakfast = post(shelter, "meals", time="7:00")
    assert [it.id for it in noticeboard.list_posts(shelter)] == [breakfast, dinner]
    town.advance(hours=1)
    post(shelter, replacing=dinner[:4], time="18:30")
    edited, _ = noticeboard.list_posts(shelter)
    assert edited.wordings[2].details == ("Time: 18:30", "Place: the gym")
    assert (edited.id, edited.until) == (dinner, START.replace(hour=19, minute=30))


def test_taking_down_editing_and_posting_are_each_undone(shelter):
    posted = noticeboard.post(shelter, Request("meals"))
    [it] = noticeboard.list_posts(shelter)
    edited = noticeboard.post(shelter, Request("water"), replacing=it.id)
    seen = []
    for deed in (noticeboard.take_down(shelter, it.id), edited, posted):
        seen.append(up(shelter))
        writing.undo(shelter, deed)
    assert [*seen, up(shelter)] == [[], ["water"], ["meals"], []]


@pytest.mark.parametrize(("until", "hours"), [(None, 24), ("３時間", 3), ("72h", 72), ("19時", 10)])
def test_a_post_comes_down_by_itself(town, shelter, until, hours):
    post(shelter, "water", until=until)
    assert is_up_for(town, shelter, hours=hours)


def test_house_rules_stay_up_through_an_edit_and_go_with_the_incident(town, hq, shelter):
    post(
        shelter, replacing=post(shelter, title="きまり", text="禁煙", until="keep"), text="土足禁止"
    )
    town.advance(days=400)
    assert up(shelter) == ["notice"]
    assert "土足禁止".encode() in on_disk(shelter.home)
    incidents.close(hq)
    town.carry(hq, shelter, hq, shelter, hq, shelter)
    assert (up(shelter), incidents.list_late(hq), incidents.restore_late(hq)) == ([], [], 0)
    assert "土足禁止".encode() not in on_disk(shelter.home, hq.home)


def test_a_board_is_shared_by_one_place_and_shows_at_no_other(
    town, hq, shelter, twin, second, ferry
):
    post(shelter, "meals")
    post(hq, "charging")
    town.carry(shelter, hq, second, ferry, twin)
    assert list(map(up, (twin, hq, second, ferry))) == [["meals"], ["charging"], [], []]
    with pytest.raises(Refusal, match="No one post"):
        noticeboard.take_down(hq, noticeboard.list_posts(twin)[0].id)
    with pytest.raises(Refusal, match="no noticeboard"):
        post(ferry, "meals")
    noticeboard.take_down(twin, noticeboard.list_posts(twin)[0].id)
    town.carry(twin, shelter)
    assert up(shelter) == []


def test_a_post_is_no_person_request_or_message(town, hq, shelter):
    tallies.count_heads(shelter, "5")
    noticeboard.take_down(shelter, post(shelter, "water"))
    post(shelter, "water")
    town.carry(shelter, hq)
    for node in (shelter, hq):
        assert (roll(node), supplies.list_supplies(node), api.list_alerts(node)) == ([], [], [])
        assert tallies.count_present(node) == 5


def test_a_post_comes_down_when_its_node_is_revoked(town, hq, shelter, twin):
    town.carry(hq, shelter)
    post(shelter, "meals")
    town.carry(shelter, twin)
    assert up(twin) != []
    api.revoke(hq, shelter.member)
    town.carry(hq, twin)
    assert up(twin) == []


def test_a_revoked_nodes_post_is_neither_held_nor_accepted_with_its_people(town, hq, shelter, twin):
    api.revoke(hq, shelter.member)
    post(shelter, "meals")
    admit(shelter, "甲")
    town.carry(shelter, hq)
    assert [it.name for it in sealed_rolls.list_held(hq)] == ["甲"]
    assert sealed_rolls.accept_held(hq, shelter.member) == 1
    town.carry(hq, twin)
    assert (len(roll(twin)), up(twin)) == (1, [])


@pytest.mark.parametrize(
    "form", ["", "[", '{"kind":"civil_protection","template":"missile"}', '{"kind":"later"}']
)
def test_what_is_stored_and_is_no_notice_is_not_shown(shelter, form):
    with writing.pen(shelter) as pen:
        pen.write(events.POSTED, pen.place, other="0" * 16, notice=events.Notice(form))
    assert up(shelter) == []


def test_a_post_uses_no_field_that_an_older_release_would_act_on(shelter):
    [event] = noticeboard.post(shelter, Request("meals")).values()
    common = {"version", "kind", "incident", "person", "place", "node", "step", "stamp"}
    assert msgspec.to_builtins(event).keys() - common == {"other", "notice"}
    assert event.version == 1


def test_what_a_board_cannot_show_is_refused_with_its_cause(hq):
    for parts, cause in [
        ({"template": "evacuate"}, "not a notice"),
        ({"template": "missile"}, "not a notice"),
        ({"template": "shelter_full"}, "not a notice"),
        ({"template": "meals", "title": "避難指示"}, "title has no place"),
        ({"template": "meals", "to_nodes": ["x"]}, "only here"),
        ({"template": "meals", "text": "あ" * 201}, "text .*200"),
        ({"template": "meals", "text": "あ\n" * 7}, "too many lines"),
        ({"template": "meals", "text": "あ", "translated_texts": {"en": "a" * 401}}, "400"),
        ({"template": "meals", "text": "\x1b[2J"}, "001B"),
        ({"template": "meals", "until": "soon"}, "not an end"),
        ({"template": "meals", "until": "2027-02-01 9:00"}, "already past"),
        ({"title": "あ" * 41, "text": "あ"}, "title .*40"),
    ]:
        with pytest.raises(Refusal, match=cause):
            post(hq, **parts)
    assert up(hq) == []


def test_a_full_board_takes_edits_and_no_more_posts(town, hq):
    ids = [post(hq, "meals", until=f"{it + 1}h") for it in range(noticeboard.MAX_POSTS)]
    with pytest.raises(Refusal, match="Take one down"):
        post(hq, "water")
    post(hq, "baths", replacing=ids[-1])
    town.advance(hours=1)
    post(hq, "water")
    assert up(hq)[:2] == ["water", "baths"]


@pytest.mark.parametrize("wall", [NEVER_SET, START - timedelta(days=9), START + timedelta(days=9)])
def test_a_post_made_by_a_wrong_clock_has_its_day_though_the_clock_is_put_right(
    town, hq, shelter, wall
):
    reboot(shelter, wall)
    post(shelter, "meals")
    assert [(it.posted, it.until) for it in noticeboard.list_posts(shelter)] == [(None, None)]
    town.advance(hours=2)
    shelter.read_clock.set(hq.now().wall)
    send(hq, "water")
    town.carry(hq, shelter)
    assert noticeboard.list_posts(shelter)[0].posted == START
    assert is_up_for(town, shelter, hours=22)


def test_an_end_named_by_a_slow_clock_is_kept_to_once_the_time_is_known(town, hq, shelter):
    town.advance(hours=3)
    reboot(shelter, START)
    post(shelter, "meals", until="19:00")
    town.advance(hours=1)
    shelter.read_clock.set(hq.now().wall)
    send(hq, "water")
    town.carry(hq, shelter)
    assert is_up_for(town, shelter, hours=6)


def test_a_clock_that_was_never_set_takes_a_length_and_no_time_of_day(town, hq):
    reboot(hq, NEVER_SET)
    with pytest.raises(Refusal, match="such as 3h"):
        post(hq, "meals", until="19:00")
    post(hq, "meals", until="3h")
    assert is_up_for(town, hq, hours=3)


@pytest.mark.parametrize("is_doubtful", [False, True])
def test_a_night_with_the_power_off_counts_where_the_clock_ran_on(town, shelter, is_doubtful):
    if is_doubtful:
        reboot(shelter, START)
    post(shelter, "meals")
    reboot(shelter, START + timedelta(hours=20))
    assert is_up_for(town, shelter, hours=4)


@pytest.mark.parametrize("wall", [NEVER_SET, START.replace(year=2099)])
def test_a_post_grows_old_on_a_machine_that_wakes_with_no_time_and_stays_down(town, shelter, wall):
    post(shelter, "meals")
    seen = []
    for _ in range(4):
        town.advance(hours=10)
        noticeboard.note_ages(shelter)
        reboot(shelter, wall)
        seen.append(bool(up(shelter)))
    assert seen == [True, True, False, False]


def test_another_nodes_undated_post_has_what_is_left_of_its_day_from_when_it_came(
    town, shelter, twin
):
    reboot(twin, NEVER_SET)
    post(twin, "baths")
    town.advance(hours=30)
    post(twin, "meals")
    town.carry(twin, shelter)
    noticeboard.note_ages(shelter)
    assert up(shelter) == ["meals"]
    assert is_up_for(town, shelter, hours=24)
