"""The town hall is destroyed, and HQ comes back from a backup that is out of date."""

import pytest

from kit import node as api
from kit.node.air import programme
from kit.node.air.landing import Landing
from kit.node.answering import answers, questions, supporters
from kit.node.exchange import duties
from kit.node.membership import backups, succession
from kit.node.places import situation
from kit.node.reporting import reports
from kit.node.rolls import enquiries, incidents, roll_files
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from kit.trust import backup_files, roster
from tests.command import Home
from tests.town import (
    Clock,
    admit,
    lift,
    offered,
    on_disk,
    pass_of,
    roll,
    scan,
    send,
    states,
    titles,
    update,
)
from tests.wire import meet


@pytest.fixture(autouse=True)
def cheap_passphrases(monkeypatch):
    monkeypatch.setattr(backup_files, "_COST", {"iterations": 1, "lanes": 1, "memory_cost": 8})


def back_up(town, node):
    backups.back_up(node, file := town.path(".backup"), "words")
    town.advance(hours=1)
    return file


def restore(town, file):
    town.advance(hours=1)
    clock = Clock(town.hq.now().wall)
    town.nodes.append(backups.restore(town.path(), file, "words", read_clock=clock))
    return town.nodes[-1]


def troubles(node):
    return [it.key for it in succession.troubles(node)]


def found(node, name):
    return [it.name for it in enquiries.enquire(node, name)]


@pytest.mark.parametrize("carrier", ["stick", "van"])
def test_every_roll_comes_back_and_new_messages_outrank_the_lost_ones(town, hq, shelter, carrier):
    van, household = town.add("ferry", "配食車"), town.add("receiver", "山田家")

    def trip(office, *stops):
        if carrier == "stick":
            town.carry(office, *stops, office)
        for stop in (office, *stops, office) if carrier == "van" else ():
            meet(van, stop)

    notice = api.send_notice(hq, "初版", "文").message.document_id
    order = send(hq, "evacuate", hazard="flood", districts=["三根"]).message.document_id
    [early] = admit(shelter, "先の 人")
    trip(hq, shelter)
    file = back_up(town, hq)

    later = town.add("shelter", "大賀郷中学校")
    for title in ("二版", "三版", "四版"):
        update(hq, notice, title=title)
    lift(hq, order)
    send(hq, "question")
    api.check_out(shelter, early.id, to="自宅")
    admit(shelter, "後の 人")
    [holder] = admit(later, "新しい 人")
    card = pass_of(later, holder)
    trip(hq, shelter, later, household)
    answers.answer(household, questions.find(household, None), "help")
    for _ in range(2):
        trip(hq, shelter, later, household)
    whole = roll(hq)
    assert len(whole) == 3
    assert not any(offered(it, "roll") for it in (shelter, later)), "nothing is left to carry"

    new = restore(town, file)
    assert roll(new) == [("三根小学校", "先の 人", True)]
    assert troubles(new) == ["backup.awaited"]
    update(new, notice, title="復旧後")
    trip(new, shelter, later, household)
    assert roll(new) == whole
    assert api.read_status(new).calls_for_help == 1
    for node in (new, shelter, later):
        assert "復旧後" in titles(node)
        assert "四版" not in titles(node)
        assert "lifted" in states(node)
    assert (troubles(new), reports.clone_warnings(new)) == ([], [])
    assert [it.name for it in scan(new, card).people] == ["新しい 人"]
    for _ in range(2):
        trip(new, shelter, later, household)
    assert [api.read_status(it).hq_has_roll for it in (shelter, later)] == [True, True]
    assert not offered(shelter, "roll")


def test_someone_marked_since_the_backup_is_never_named_while_their_roll_is_away(town, hq, shelter):
    other, out = town.add("shelter", "大賀郷中学校"), town.path(".xml")
    [fled], _ = admit(shelter, "逃げた 人", consent=True), admit(shelter, "普通 人", consent=True)
    town.carry(shelter, other, hq, other)
    assert found(other, "逃げた 人") == ["逃げた 人"]
    file = back_up(town, hq)
    desk.correct(shelter, fled.id, Details(protected=True))
    town.carry(shelter, hq, shelter, other, hq)

    new = restore(town, file)
    town.carry(new, other, new, other)
    roll_files.export_people(new, out)
    assert found(new, "逃げた 人") == found(other, "逃げた 人") == []
    assert "逃げた" not in out.read_text()
    town.carry(new, shelter, new, other)
    assert found(new, "逃げた 人") == found(other, "逃げた 人") == []
    assert found(new, "普通 人") == found(other, "普通 人") == ["普通 人"]


def test_a_count_from_the_backup_never_looks_fresh(town, hq, shelter):
    admit(shelter, "先の 人")
    town.carry(shelter, hq)
    file = back_up(town, hq)
    admit(shelter, "後の 人")
    town.carry(shelter, hq, shelter)
    town.advance(days=1)
    new = restore(town, file)

    def on_the_board():
        [it] = [it for it in situation.Watch().look(new).shelters if it.name == "三根小学校"]
        return it.present, it.is_old

    town.carry(shelter, new)
    assert on_the_board() == (1, True)
    assert "三根小学校" in Home(new.home)("status").stdout.partition("not yet back")[2]
    town.carry(new, shelter, new)
    assert on_the_board() == (2, False)


def test_hq_waits_for_no_shelter_that_is_empty_unopened_or_revoked(town, hq, shelter):
    lost = town.add("shelter", "大賀郷中学校")
    town.add("shelter", "開かない避難所")
    town.carry(shelter, lost, hq)
    new = restore(town, back_up(town, hq))
    assert succession.troubles(new)[0].values["names"] == "三根小学校, 大賀郷中学校"
    api.revoke(new, lost.member)
    town.carry(new, shelter, new)
    assert troubles(new) == []


def test_one_backup_serves_again_when_the_second_hq_is_lost_too(town, hq, shelter):
    notice = api.send_notice(hq, "初版", "文").message.document_id
    file = back_up(town, hq)
    second = restore(town, file)
    for title in ("二版", "三版"):
        update(second, notice, title=title)
    admit(shelter, "見本 太郎")
    town.carry(second, shelter, second, shelter)

    third = restore(town, file)
    town.carry(shelter, third, shelter, third)
    assert (third.roster.epoch, roll(third)) == (3, roll(shelter))
    update(third, notice, title="復旧後")
    town.carry(third, shelter, third)
    assert (titles(shelter), third.roster.epoch, troubles(third)) == (["復旧後"], 3, [])


def test_an_old_hq_that_turns_up_can_swallow_no_roll_and_still_warns(town, hq, shelter):
    new = restore(town, back_up(town, hq))
    town.carry(new, shelter, new)
    admit(shelter, "見本 太郎")
    for _ in range(2):
        town.carry(shelter, hq, shelter)
    assert troubles(hq) == ["backup.superseded"]
    assert api.read_status(shelter).hq_has_roll is False
    api.send_notice(hq, "旧本部から", "文")
    town.carry(hq, shelter, new, hq)
    assert (titles(shelter), roll(new)) == (["旧本部から"], roll(shelter))
    assert (hq.roster.epoch, new.roster.epoch) == (2, 2), "the two do not outbid each other"


def test_hq_takes_itself_back_from_a_rehearsal(town, hq, shelter):
    rehearsal = restore(town, back_up(town, hq))
    admit(shelter, "見本 太郎")
    town.carry(rehearsal, shelter, rehearsal, shelter)
    town.carry(shelter, hq)
    assert roll(hq) == []
    assert "tasuki reclaim" in Home(hq.home)("doctor", code=1).stdout
    Home(hq.home)("reclaim")
    town.carry(hq, shelter, hq, rehearsal)
    assert (roll(hq), troubles(hq)) == (roll(shelter), [])
    assert troubles(rehearsal) == ["backup.superseded"]
    assert "Only HQ" in Home(shelter.home)("reclaim", code=1).stderr


def test_a_release_that_knows_no_succession_still_learns_the_epoch(town, hq):
    new = restore(town, back_up(town, hq))
    entries = [roster.decode(it) for (it,) in new.db.execute("SELECT entry FROM roster")]
    older = roster.merge(it for it in entries if not isinstance(it.fact, roster.Succession))
    assert (older.epoch, older.members) == (2, hq.roster.members)


def test_a_restored_shelter_begins_no_epoch_and_gets_its_newer_roll_from_hq(town, hq, shelter):
    admit(shelter, "先の 人")
    file = back_up(town, shelter)
    admit(shelter, "後の 人")
    town.carry(shelter, hq, shelter, hq)
    again = restore(town, file)
    duties.answer(again)
    town.carry(hq, again, hq, again)
    assert (again.roster.epoch, roll(again)) == (1, roll(hq))
    assert len(roll(again)) == 2


def test_a_close_that_the_backup_never_knew_erases_the_old_roll_and_nobody_new(town, hq, shelter):
    household = town.add("receiver", "山田家")
    supporters.add(hq, "kin@example.org", household=household.member.name, consent=True)
    api.check_in(hq, "去年の 人")
    file = back_up(town, hq)
    incidents.close(hq, force=True)
    town.carry(hq, shelter, hq)

    new = restore(town, file)
    api.check_in(new, "今日の 人")
    town.carry(shelter, new, shelter, new)
    assert roll(new) == [("八丈町", "今日の 人", True)]
    assert [it.address for it in supporters.list_supporters(new)] == ["kin@example.org"]
    assert "去年".encode() not in on_disk(new.home)


def test_hq_waits_too_for_a_shelter_that_opened_after_the_backup(town, hq, shelter):
    file = back_up(town, hq)
    later = town.add("shelter", "大賀郷中学校")
    for node in (shelter, later):
        admit(node, "見本 太郎")
    for _ in range(2):
        town.carry(shelter, later, hq, shelter, later)
    new = restore(town, file)
    town.carry(later, new)
    assert roll(new) == []
    assert succession.troubles(new)[0].values["names"] == "三根小学校, 大賀郷中学校"
    assert all(it.is_old for it in situation.Watch().look(new).shelters)
    town.carry(new, shelter, later, new)
    assert (troubles(new), len(roll(new))) == ([], 2)


@pytest.mark.parametrize("force", [False, True])
def test_neither_hq_closes_the_incident_on_a_roll_that_it_does_not_have(town, hq, shelter, force):
    town.carry(shelter, hq)
    new = restore(town, back_up(town, hq))
    admit(shelter, "見本 太郎")
    town.carry(new, hq)
    for office, cause in [(new, "not yet back"), (hq, "tasuki reclaim")]:
        with pytest.raises(api.Refusal, match=cause):
            incidents.close(office, force=force)


@pytest.mark.parametrize("is_old_hq_alive", [False, True])
def test_another_hqs_close_erases_nobody_whom_it_never_saw(town, hq, shelter, is_old_hq_alive):
    [gone] = admit(shelter, "去った 人")
    town.carry(shelter, hq)
    file = back_up(town, hq)
    api.check_out(shelter, gone.id)
    town.carry(shelter, hq)
    admit(shelter, "見本 太郎")
    town.advance(hours=1)
    if not is_old_hq_alive:
        incidents.close(hq)
    new = restore(town, file)
    town.carry(new, shelter, new)
    town.advance(hours=1)
    if is_old_hq_alive:
        incidents.close(hq)
    town.carry(hq, new)
    assert [it.name for it in incidents.list_late(new)] == ["見本 太郎"]
    incidents.restore_late(new)
    town.carry(new, shelter, new)
    assert roll(new) == roll(shelter) == [("三根小学校", "見本 太郎", True)]


def test_those_who_were_present_only_in_the_backup_go_with_the_close(town, hq, shelter):
    admit(shelter, "去年の 人")
    town.carry(shelter, hq)
    file = back_up(town, hq)
    api.check_out(shelter, "去年の 人")
    town.carry(shelter, hq)
    incidents.close(hq)
    town.carry(hq, shelter, hq, shelter)
    new = restore(town, file)
    town.carry(new, shelter, new)
    assert "去年".encode() not in on_disk(new.home)


def test_people_on_a_roll_that_only_the_lost_hq_began_are_not_lost_with_it(town, hq, shelter):
    file = back_up(town, hq)
    incidents.close(hq)
    town.carry(hq, shelter)
    admit(shelter, "見本 太郎")
    new = restore(town, file)
    incidents.close(new)
    for _ in range(2):
        town.carry(new, shelter, new)
    assert [it.name for it in incidents.list_late(new)] == ["見本 太郎"]
    incidents.restore_late(new)
    town.carry(new, shelter)
    assert roll(new) == roll(shelter) == [("三根小学校", "見本 太郎", True)]


def test_a_second_close_by_another_hq_leaves_the_late_for_staff_to_see(town, hq, shelter):
    new = restore(town, back_up(town, hq))
    admit(shelter, "見本 太郎")
    town.carry(shelter, new)
    for _ in range(2):
        incidents.close(hq)
        town.carry(hq, new)
    assert [it.name for it in incidents.list_late(new)] == ["見本 太郎"]
    town.carry(new, shelter, new)
    incidents.close(new, force=True)
    assert "見本".encode() not in on_disk(new.home)


def test_a_mark_that_the_lost_hq_had_sent_on_its_way_reaches_its_successor(town, hq, shelter):
    [fled] = admit(shelter, "逃げた 人", consent=True)
    town.carry(shelter, hq, shelter)
    file = back_up(town, hq)
    desk.correct(hq, fled.id, Details(protected=True))
    slow = town.carry(hq)
    new = restore(town, file)
    town.carry(new, shelter, new)
    api.sync_folder(shelter, slow)
    town.carry(shelter, new)
    assert found(new, "逃げた 人") == []


def test_a_shelter_that_hears_the_new_hq_on_television_sends_its_roll_by_the_first_stick(
    town, hq, shelter
):
    file = back_up(town, hq)
    admit(shelter, "見本 太郎")
    town.carry(shelter, hq, shelter)
    new, landing = restore(town, file), Landing(shelter, "air")
    for item in programme.Editor(new).programme().items:
        landing.take(item.content.packed.data)
    town.carry(shelter, new)
    assert roll(new) == [("三根小学校", "見本 太郎", True)]
