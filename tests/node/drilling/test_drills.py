"""A drill's roll never mixes with the real one, and nobody real is lost to it."""

from datetime import timedelta

import pytest

from kit import node as api
from kit.node import Refusal
from kit.node.air import programme
from kit.node.air.landing import Landing
from kit.node.answering import answers, questions, supporters
from kit.node.drilling import drill_news, drill_reports, drill_rolls, drills
from kit.node.membership import succession
from kit.node.places import tallies
from kit.node.rolls import directory, drafts, enquiries, incidents, roll_files
from kit.node.rolls import roll as desk
from kit.roll import people
from kit.roll.events import Details
from kit.trust import roster
from tests.town import admit, on_disk, pass_of, roll, scan, send, telegram, titles

PLAYER, REAL, RESIDENT = "訓練 参加者", "本番 避難者", "見本 太郎"
HERE = "三根小学校"
TAG = "ibeacon:f7826da6-4fa2-4e98-8024-bc5b71e0893e:1:2"


@pytest.fixture
def on(town, hq, shelter):
    """A drill that the shelter has heard of."""
    drills.start(hq)
    town.carry(hq, shelter, hq)
    town.advance(minutes=10)


def undecided(node):
    return sorted((it.roll, it.person.name) for it in drill_rolls.list_undecided(node))


def in_drill(*nodes):
    return [api.read_status(it).drill for it in nodes]


def watch_television(hq, node):
    landing = Landing(node, "air")
    for item in programme.Editor(hq).programme().items:
        landing.take(item.content.packed.data)


def warn(town):
    return town.issue(telegram({"320": "51"}, town.hq.now().wall))


def as_the_last_release_reads(node):
    """It obeys the last incident that HQ named, and erases those that HQ closed."""
    entries = [roster.decode(it) for (it,) in node.db.execute("SELECT entry FROM roster")]
    facts = [it.fact for it in sorted(entries, key=lambda it: (it.epoch, it.serial))]
    named = [it.id for it in facts if isinstance(it, roster.Incident)]
    return named[-1], {it.id for it in facts if isinstance(it, roster.Closure)}


def test_those_who_took_part_never_reach_the_real_roll_and_are_erased_when_staff_say(
    town, hq, shelter, ferry, on
):
    admit(shelter, PLAYER, consent=True)
    town.carry(shelter, ferry, hq, ferry, shelter)
    assert roll(hq) == [(HERE, PLAYER, True)]
    drills.end(hq)
    town.carry(hq, shelter)
    for node in (hq, shelter):
        assert (roll(node), undecided(node)) == ([], [("drill", PLAYER)])
        assert enquiries.enquire(node, PLAYER) == []
    assert drill_rolls.erase(hq) == 1
    town.carry(hq, ferry, shelter, hq, shelter)
    assert PLAYER.encode() not in on_disk(hq.home, shelter.home, ferry.home)
    assert (incidents.list_past(hq), drill_news.lines(hq)) == ([], [])
    assert drill_reports.at_hq(hq).nodes[0].at_hq == 1


@pytest.mark.parametrize("cause", ["named", "counted", "warned", "held"])
def test_it_cannot_start_over_people_or_while_they_may_be_on_their_way(town, hq, shelter, cause):
    if cause == "warned":
        warn(town)
    elif cause == "counted":
        tallies.count_heads(shelter, "30")
    else:
        admit(shelter, REAL)
    if cause == "held":
        api.revoke(hq, shelter.member)
    town.carry(shelter, hq)
    with pytest.raises(Refusal, match=r"has people on it|on their way|held"):
        drills.start(hq)
    assert hq.roster.drills == {}


def test_a_warning_that_has_stood_for_days_does_not_forbid_it(town, hq):
    warn(town)
    town.advance(days=2)
    drills.start(hq)
    admit(hq, PLAYER)
    assert (in_drill(hq), len(titles(hq))) == ([True], 1)


@pytest.mark.parametrize("is_named", [True, False])
def test_a_roll_that_was_on_its_way_stops_it_at_the_shelter_and_then_at_hq(
    town, hq, shelter, second, is_named
):
    admit(shelter, REAL) if is_named else tallies.count_heads(shelter, "1")
    town.advance(minutes=1)
    drills.start(hq)
    town.carry(hq, second, shelter)
    assert in_drill(hq, second, shelter) == [True, True, False]
    town.carry(shelter, hq, second)
    assert in_drill(hq, second) == [False, False]
    assert [api.read_status(it).present for it in (hq, shelter)] == [1, 1]


def test_what_was_registered_in_peacetime_works_in_the_drill_and_outlives_it(
    town, hq, shelter, second
):
    file = town.path(".csv")
    file.write_text(f"氏名\n{RESIDENT}\n")
    roll_files.import_people(hq, file, register=True)
    [resident] = api.list_people(hq)
    text = pass_of(hq, resident)
    desk.correct(hq, resident.id, Details(tag=TAG, consent=True))
    supporters.add(hq, "kin@example.org", person=resident.id, consent=True)
    town.carry(hq, shelter, hq)
    before = api.list_people(hq), supporters.list_supporters(hq)
    tag = before[0][0].tag

    drills.start(hq)
    town.carry(hq, shelter)
    assert directory.holder_of(shelter, tag).id == resident.id
    scan(shelter, text)
    town.carry(shelter, hq)
    assert (roll(hq), supporters.list_supporters(hq)) == ([(HERE, RESIDENT, True)], before[1])

    drills.end(hq)
    drill_rolls.erase(hq)
    town.carry(hq, shelter, hq, shelter)
    assert (api.list_people(hq), supporters.list_supporters(hq)) == before
    assert directory.holder_of(shelter, tag).id == resident.id
    scan(shelter, text)
    assert roll(shelter) == [(HERE, RESIDENT, True)]


def test_a_protected_mark_that_only_the_shelter_knows_holds_in_the_drill(town, hq, shelter):
    [person] = admit(shelter, RESIDENT, consent=True)
    older_pass = pass_of(shelter, person)
    desk.correct(shelter, person.id, Details(protected=True))
    api.check_out(shelter, person.id)
    drills.start(hq)
    watch_television(hq, shelter)
    assert in_drill(shelter) == [True]
    assert [it.protected for it in scan(shelter, older_pass).people] == [True]


def test_a_shelter_that_had_not_heard_keeps_its_people_until_someone_decides(town, hq, shelter):
    town.carry(hq, shelter)
    drills.start(hq)
    town.advance(minutes=10)
    admit(shelter, PLAYER)
    tallies.count_heads(shelter, "5")
    town.carry(hq, shelter, hq)
    assert (in_drill(hq, shelter), roll(shelter)) == ([True, False], [(HERE, PLAYER, True)])
    assert undecided(hq) == undecided(shelter) == [("real", PLAYER)]

    assert drill_rolls.to_drill(hq) == 1
    town.carry(hq, shelter)
    assert (in_drill(shelter), roll(shelter)) == ([True], [(HERE, PLAYER, True)])
    drills.end(hq)
    town.carry(hq, shelter)
    assert roll(hq) == roll(shelter) == []
    assert api.read_status(hq).present == 0


def test_if_they_were_real_the_drill_gives_way(town, hq, shelter):
    town.carry(hq, shelter)
    drills.start(hq)
    town.advance(minutes=10)
    admit(shelter, REAL)
    town.carry(shelter, hq)
    assert drills.keep(hq, [REAL]) == 1
    assert (in_drill(hq), roll(hq), undecided(hq)) == ([False], [(HERE, REAL, True)], [])


def test_whoever_comes_to_a_shelter_that_missed_the_end_is_held_and_not_erased(
    town, hq, shelter, on
):
    drills.end(hq)
    drill_rolls.erase(hq)
    town.advance(hours=1)
    admit(shelter, REAL, needs=("medical",))
    admit(shelter, PLAYER)
    town.carry(hq, shelter, hq, shelter)
    assert roll(hq) == roll(shelter) == []
    assert api.read_status(hq).undecided == 2
    incidents.erase_late(hq)
    with pytest.raises(Refusal, match="set aside"):
        incidents.close(hq)
    with pytest.raises(Refusal, match="set aside"):
        drills.start(hq)

    drills.keep(hq, [REAL])
    drill_rolls.erase(hq)
    town.carry(hq, shelter)
    assert [(it.name, it.needs) for it in api.list_people(shelter)] == [(REAL, ("medical",))]
    assert PLAYER.encode() not in on_disk(hq.home, shelter.home)


def test_a_resident_who_comes_late_is_named_though_the_drills_copy_of_them_is_erased(
    town, hq, shelter
):
    file = town.path(".csv")
    file.write_text(f"氏名\n{RESIDENT}\n")
    roll_files.import_people(shelter, file, register=True)
    town.carry(shelter, hq)
    drills.start(hq)
    town.carry(hq, shelter, hq)
    drills.end(hq)
    drill_rolls.erase(hq)
    desk.check_back_in(shelter, RESIDENT)
    town.carry(shelter, hq)
    assert undecided(hq) == [("drill", RESIDENT)]
    drills.keep(hq)
    assert roll(hq) == [(HERE, RESIDENT, True)]


def test_a_drill_whose_end_never_comes_lapses(town, shelter, on):
    admit(shelter, PLAYER)
    town.advance(days=4)
    admit(shelter, REAL)
    assert (roll(shelter), undecided(shelter)) == ([(HERE, REAL, True)], [("drill", PLAYER)])


def test_a_real_warning_stops_it_at_hq_and_takes_its_exercises_down(town, hq, shelter, on):
    send(hq, "meals", exercise=True)
    admit(hq, PLAYER)
    town.carry(hq, shelter)
    warn(town)
    assert len(titles(hq)) == 1
    admit(hq, REAL)
    assert ([it[1] for it in roll(hq)], undecided(hq)) == ([REAL], [("drill", PLAYER)])
    town.carry(hq, shelter)
    assert in_drill(shelter) == [False]
    assert [it.message.status for it in api.list_alerts(shelter)] == ["actual"]


def test_a_shelter_with_only_television_follows_the_start_the_end_and_a_real_warning(
    town, hq, shelter
):
    heard = []
    for act in (drills.start, drills.end, drills.start):
        act(hq)
        watch_television(hq, shelter)
        heard += in_drill(shelter)
    api.receive_alert(shelter, town.export(warn(town).message))  # ahead of word of the end
    assert [*heard, *in_drill(shelter)] == [True, False, True, False]


def test_a_shelter_that_is_cut_off_leaves_by_itself_and_hq_follows(town, hq, shelter, on):
    admit(shelter, RESIDENT, protected=True)
    admit(shelter, PLAYER, consent=True)
    town.carry(shelter, hq, shelter)
    api.check_out(shelter, PLAYER)
    assert drills.turn_real(shelter) == 1
    admit(shelter, REAL)
    assert (undecided(shelter), enquiries.enquire(shelter, PLAYER)) == ([("drill", PLAYER)], [])

    drills.end(hq)  # which knows nothing of it
    drill_rolls.erase(hq)
    with drafts.claim(shelter.home) as slot:
        slot.save(drafts.Draft({people.new_id(): Details(name="記入 途中")}))
    town.carry(hq, shelter, hq, shelter)
    for node in (hq, shelter):
        listed = {it.name: it.protected for it in api.list_people(node) if it.present}
        assert listed == {RESIDENT: True, REAL: False}
    assert "記入 途中".encode() in on_disk(shelter.home)


def test_hq_ends_it_for_a_shelter_that_left_only_once_someone_comes_there(town, hq, shelter, on):
    drills.end(shelter)
    town.carry(shelter, hq)
    assert in_drill(hq, shelter) == [True, False]
    admit(shelter, REAL)
    town.carry(shelter, hq)
    assert (in_drill(hq), roll(hq)) == ([False], [(HERE, REAL, True)])


def test_a_real_call_for_help_is_not_erased_with_it(town, hq, shelter, on):
    send(hq, "question")
    town.carry(hq, shelter)
    answers.answer(shelter, questions.list_questions(shelter)[0], "help")
    town.carry(shelter, hq)
    drills.end(hq)
    with pytest.raises(Refusal, match="calls for help"):
        drill_rolls.erase(hq)


def test_the_real_incident_is_not_closed_under_it_and_takes_its_roll_along_later(
    town, hq, shelter, on
):
    admit(shelter, PLAYER)
    town.carry(shelter, hq)
    with pytest.raises(Refusal, match="End it first"):
        incidents.close(hq, force=True)
    with pytest.raises(Refusal, match="End it first"):
        incidents.restore_late(hq)
    drills.end(hq)
    incidents.close(hq, force=True)
    town.carry(hq, shelter, hq, shelter)
    assert PLAYER.encode() not in on_disk(hq.home, shelter.home)
    assert as_the_last_release_reads(shelter)[0] == shelter.roster.incident.id


def test_erasing_it_spares_those_who_came_late_to_a_real_incident(town, hq, shelter):
    admit(shelter, REAL)
    incidents.close(hq)
    drills.start(hq)
    town.carry(shelter, hq)
    drills.end(hq)
    drill_rolls.erase(hq)
    assert [it.name for it in incidents.list_late(hq)] == [REAL]


def test_the_last_release_is_told_to_go_back_to_the_real_roll_and_never_to_erase_it(hq):
    real = hq.roster.incident.id
    drills.start(hq)
    drill = hq.roster.incident.id
    assert as_the_last_release_reads(hq) == (drill, set())
    drills.end(hq)
    assert as_the_last_release_reads(hq) == (real, set())
    drill_rolls.erase(hq)
    assert as_the_last_release_reads(hq) == (real, {drill})


@pytest.mark.parametrize("is_backed_up_during", [False, True])
@pytest.mark.parametrize("was_erased", [False, True])
def test_a_restored_hq_is_in_no_drill_and_holds_whoever_came_to_one(
    town, hq, shelter, second, is_backed_up_during, was_erased
):
    restored = town.copy(hq)
    drills.start(hq)
    restored = town.copy(hq) if is_backed_up_during else restored
    town.carry(hq, shelter, second)
    if was_erased:
        drills.end(hq)
        drill_rolls.erase(hq)
        town.carry(hq, second)
    admit(shelter, PLAYER)

    succession.take_over(restored)
    admit(restored, REAL)
    town.carry(second, shelter, restored, shelter, restored, shelter)
    assert in_drill(restored, shelter) == [False, False]
    assert ([it[1] for it in roll(restored)], undecided(restored)) == ([REAL], [("drill", PLAYER)])
    assert as_the_last_release_reads(shelter)[0] == restored.roster.incident.id


def test_a_restored_hq_starts_none_until_it_has_every_roll_back(town, hq, shelter):
    town.carry(shelter, hq)
    succession.take_over(restored := town.copy(hq))
    with pytest.raises(Refusal, match=HERE):
        drills.start(restored)
    town.carry(restored, shelter, restored)
    drills.start(restored)
    town.carry(restored, shelter)
    assert in_drill(restored, shelter) == [True, True]


def test_the_report_tells_what_came_back_and_stays_after_the_end(town, hq, shelter, second, on):
    real = send(hq, "water").message
    send(hq, "meals", exercise=True, report=True)
    town.advance(minutes=7)
    town.carry(hq, shelter, hq)
    drills.end(hq)
    town.carry(hq, shelter)
    assert titles(hq) == titles(shelter) == [real.title]

    report = drill_reports.at_hq(hq)
    [sent] = report.messages
    assert [(it.state, it.seconds, it.via) for it in sent.arrivals] == [
        ("arrived", 420, "ferry"),
        ("missing", None, None),
    ]
    assert [it.cut_off for it in report.nodes] == [False, True]


def test_a_mark_that_hq_has_not_heard_of_outranks_hqs_copy_of_the_card(town, hq, shelter):
    [person] = admit(shelter, RESIDENT, consent=True)
    api.check_out(shelter, person.id)
    town.carry(shelter, hq, shelter)
    desk.correct(shelter, person.id, Details(protected=True))
    drills.start(hq)
    town.carry(hq, shelter)
    assert desk.check_back_in(shelter, person.id).protected
    town.carry(shelter, hq)
    assert enquiries.enquire(hq, RESIDENT) == []


def test_a_mark_that_reaches_hq_after_the_start_holds_in_the_drill(town, hq, shelter, second):
    [person] = admit(shelter, RESIDENT, consent=True)
    older_pass = pass_of(shelter, person)
    api.check_out(shelter, person.id)
    town.carry(shelter, hq, shelter)
    desk.correct(shelter, person.id, Details(protected=True))
    on_its_way = town.carry(shelter)
    drills.start(hq)
    api.sync_folder(hq, on_its_way)
    town.carry(hq, second)
    scan(second, older_pass)
    town.carry(second, hq)
    assert [it.protected for it in api.list_people(hq)] == [True]


@pytest.mark.parametrize("is_erased", [False, True])
def test_what_a_shelter_wrote_before_it_heard_that_they_were_real_follows_them(
    town, hq, shelter, on, is_erased
):
    [fled], [gone] = admit(shelter, REAL, consent=True), admit(shelter, RESIDENT)
    town.carry(shelter, hq, shelter)
    drills.turn_real(hq)
    if is_erased:
        drill_rolls.erase(hq)
    town.advance(minutes=10)
    desk.correct(shelter, fled.id, Details(protected=True, needs=("medical",)))
    api.check_out(shelter, gone.id, to="病院")
    for stops in [(hq, shelter), (shelter, hq)]:
        town.carry(*stops)
        listed = {it.name: (it.present, it.protected, it.needs) for it in api.list_people(stops[1])}
        assert listed == {REAL: (True, True, ("medical",)), RESIDENT: (False, False, ())}
        assert enquiries.enquire(stops[1], REAL) == []
    desk.correct(shelter, fled.id, Details(protected=False))
    town.carry(shelter, hq, shelter)
    assert not any(it.protected for node in (hq, shelter) for it in api.list_people(node))


def test_a_child_who_is_kept_stays_hidden_though_the_protected_mother_has_gone_out(shelter, on):
    mother, child = admit(shelter, RESIDENT, REAL, protected=True)
    desk.correct(shelter, child.id, Details(consent=True))
    api.check_out(shelter, mother.id, to="病院")
    assert drills.turn_real(shelter) == 1
    assert enquiries.enquire(shelter, REAL) == []


def test_someone_who_came_again_for_real_and_left_is_not_put_back(town, hq, shelter, on):
    [person] = admit(shelter, RESIDENT)
    card = pass_of(shelter, person)
    drills.end(shelter)
    town.advance(hours=1)
    scan(shelter, card)
    api.check_out(shelter, person.id)
    assert (undecided(shelter), drills.keep(shelter)) == ([], 0)


def test_a_shelter_that_hears_of_a_close_and_a_drill_at_once_keeps_its_newcomers_real(
    town, hq, shelter
):
    town.carry(hq, shelter)
    incidents.close(hq)
    town.advance(days=1)
    admit(shelter, REAL)
    town.advance(days=1)
    drills.start(hq)
    town.advance(hours=1)
    town.carry(hq, shelter)
    assert (in_drill(shelter), roll(shelter)) == ([False], [(HERE, REAL, True)])
    town.carry(shelter, hq)
    assert (in_drill(hq), roll(hq), undecided(hq)) == ([False], [(HERE, REAL, True)], [])


@pytest.mark.parametrize("is_put_right", [False, True])
def test_a_real_warning_stops_a_drill_that_began_by_a_fast_clock(town, hq, is_put_right):
    now = hq.now().wall
    hq.read_clock.set(now + timedelta(days=2))
    drills.start(hq)
    if is_put_right:
        hq.read_clock.set(now)
    town.issue(telegram({"320": "51"}, now))
    assert (len(titles(hq)), in_drill(hq)) == (1, [False])


@pytest.mark.parametrize("has_moved", [False, True])
def test_hqs_later_word_that_it_is_real_brings_nobody_back_who_has_left(
    town, hq, shelter, second, on, has_moved
):
    [person] = admit(shelter, REAL)
    card = pass_of(shelter, person)
    town.carry(shelter, hq, second)
    town.advance(minutes=5)
    if has_moved:
        drills.end(second)
        scan(second, card)
    else:
        drills.turn_real(shelter)
        api.check_out(shelter, REAL)
    town.advance(minutes=5)
    drills.turn_real(hq)
    town.carry(second, shelter, hq, shelter)
    assert roll(hq) == [("末吉公民館" if has_moved else HERE, REAL, has_moved)]
    assert (api.read_status(shelter).present, undecided(hq)) == (0, [])


@pytest.mark.parametrize("guard", [Details(protected=True), Details(consent=False)])
def test_what_hides_a_resident_in_a_drill_hides_them_for_real(town, hq, shelter, guard):
    [resident] = admit(shelter, RESIDENT, consent=True)
    api.check_out(shelter, resident.id)
    town.carry(shelter, hq)
    drills.start(hq)
    town.carry(hq, shelter, hq)
    desk.check_back_in(shelter, resident.id)
    desk.correct(shelter, resident.id, guard)
    admit(shelter, PLAYER, protected=True)
    town.carry(shelter, hq)
    drills.end(hq)
    town.carry(hq, shelter, hq)
    for node in (hq, shelter):
        assert roll(node) == [(HERE, RESIDENT, False)]
        assert enquiries.enquire(node, RESIDENT) == []

    desk.correct(shelter, resident.id, Details(protected=False, consent=True))
    town.carry(shelter, hq, shelter, hq)
    assert [it.name for it in enquiries.enquire(hq, RESIDENT)] == [RESIDENT], "it was only acted"


def test_the_players_of_a_drill_long_past_do_not_turn_real(town, hq, shelter, on):
    admit(shelter, PLAYER)
    town.carry(shelter, hq)
    drills.end(hq)
    town.advance(days=4)
    with pytest.raises(Refusal):
        drills.turn_real(hq)
    assert (roll(hq), undecided(hq)) == ([], [("drill", PLAYER)])
