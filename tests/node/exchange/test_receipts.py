"""What receipts clear, what they must not, and what they tell."""

from datetime import timedelta

import pytest

from dtn import folder
from kit import node as api
from kit.node import log
from kit.node.exchange import upkeep
from kit.node.messaging import message_store
from tests.town import START, bundle_files, offered, roll, send, telegram, titles, update
from tests.wire import Wire, meet


def on_stick(stick, service):
    destinations = (folder.read(file).primary.destination for file in bundle_files(stick))
    return sum(destination.endswith(service) for destination in destinations)


def test_a_delivered_roll_is_cleared_everywhere_and_never_offered_again(town, hq, shelter, ferry):
    slow = town.add("ferry", "船")
    api.check_in(shelter, "見本")
    [key] = offered(shelter, "roll")
    meet(shelter, ferry, slow)
    meet(ferry, hq)
    assert (offered(shelter, "roll"), api.read_status(shelter).hq_has_roll) == ([key], False)
    meet(ferry, shelter)
    assert api.read_status(shelter).hq_has_roll
    meet(slow, shelter)
    assert [node.store.about(key) for node in (hq, shelter, ferry, slow)] == [[]] * 4


def test_receipts_clear_a_folder_too(town, hq, shelter):
    for _ in range(5):
        api.check_in(shelter, "見本")
    stick, copy = town.carry(shelter), town.carry(shelter)
    assert (on_stick(stick, "roll"), api.sync_folder(hq, stick).cleared) == (5, 5)
    for each in (stick, copy):
        api.sync_folder(shelter, each)
        assert on_stick(each, "roll") == 0
    assert len(roll(hq)) == 5


def test_if_a_ferry_is_lost_the_next_carries_the_same_records(town, hq, shelter, ferry):
    api.check_in(shelter, "見本")
    meet(ferry, shelter)
    meet(town.add("ferry", "船"), shelter, hq)
    assert len(roll(hq)) == 1


def test_a_roll_waits_for_the_places_other_node_until_that_signs_or_is_revoked(town, hq, shelter):
    annex, broken = (town.add("shelter", "三根小学校") for _ in range(2))
    meet(hq, shelter, annex)
    api.check_in(shelter, "見本")
    meet(hq, shelter, annex)
    assert (len(roll(annex)), len(offered(hq, "roll"))) == (1, 1)
    api.revoke(hq, broken.member)
    upkeep.tidy(hq)
    assert offered(hq, "roll") == []


def test_a_delivered_warning_still_reaches_a_shelter_that_opens_later(town, hq, shelter, ferry):
    town.issue(telegram({"320": "53"}))
    meet(ferry, hq, shelter, hq)
    assert api.read_status(ferry).waiting == 0
    town.advance(days=30)
    stick = town.carry(ferry)
    api.sync_folder(late := town.add("shelter", "末吉公民館"), stick)
    assert titles(late) == ["表題"]


def test_a_lift_is_carried_for_as_long_as_an_old_stick_might_bring_its_warning(town, hq, shelter):
    town.issue(telegram({"320": "53"}))
    old = town.carry(hq, shelter)
    town.issue(telegram({"320": "60"}, START + timedelta(minutes=1)))
    meet(hq, shelter)
    town.advance(days=30)
    api.sync_folder(receiver := town.add("receiver", "商店"), old)
    town.carry(hq, receiver)
    assert titles(receiver) == []


def test_a_superseded_message_leaves_the_folder_and_an_expired_one_once_delivered(
    town, hq, shelter
):
    notice = api.send_notice(hq, "給水", "15時").message.document_id
    api.send_notice(hq, "夕食", "18時")
    stick = town.carry(hq)
    update(hq, notice, text="16時")
    api.sync_folder(hq, stick)
    assert on_stick(stick, "messages") == 2
    town.advance(days=3)
    for node, left in ((hq, 2), (shelter, 1), (hq, 1)):
        town.advance(minutes=5)
        api.sync_folder(node, stick)
        assert on_stick(stick, "messages") == left
    # An update is carried for as long as the revision that it replaced could have lasted.
    town.advance(days=90)
    for node in (hq, shelter):
        api.sync_folder(node, stick)
        assert on_stick(stick, "messages") == 0


@pytest.mark.parametrize("is_delivered", [True, False])
def test_a_full_ferry_that_wakes_years_ahead_gives_up_no_live_notice(
    town, hq, shelter, ferry, is_delivered
):
    api.send_notice(hq, "給水", "本文")
    stick = town.carry(hq, *[shelter] * is_delivered, ferry)
    (ferry.home / "tasuki.toml").write_text("[ferry]\nstore_megabytes = 0.001\n")
    ferry.read_clock.restart()
    ferry.read_clock.set(START + timedelta(days=3650))
    api.sync_folder(ferry, stick)
    assert (on_stick(stick, "messages"), len(offered(ferry, "messages"))) == (1, 1)


def test_a_shelter_signs_for_a_message_only_once_it_can_read_it(town, hq, shelter, monkeypatch):
    def too_new(*_):
        raise api.Refusal("file.newer", version=2)

    town.issue(telegram({"320": "53"}))
    stick = town.carry(hq)
    with monkeypatch.context() as older_release:
        older_release.setattr(message_store, "summarise", too_new)
        older_release.setattr(message_store, "_code_version", lambda: "older")
        api.sync_folder(shelter, stick)
    api.sync_folder(hq, stick)
    assert api.read_status(hq).shelters[0].tally == "0/1"
    meet(shelter, hq)
    assert (titles(shelter), api.read_status(hq).shelters[0].tally) == (["表題"], "1/1")


def test_a_places_other_node_gets_what_hq_merged_before_the_writer_was_revoked(town, hq, shelter):
    annex = town.add("shelter", "三根小学校")
    meet(hq, shelter, annex, shelter)
    api.check_in(shelter, "見本")
    meet(shelter, hq)
    api.revoke(hq, shelter.member)
    meet(hq, annex)
    assert roll(annex) == roll(hq) != []


def test_what_a_fast_clock_at_hq_took_for_expired_is_offered_again(town, hq, shelter):
    api.send_notice(hq, "給水", "本文")
    meet(hq, shelter)
    for wall, count in ((START + timedelta(days=3650), 0), (START, 1)):
        town.advance(minutes=5)
        hq.read_clock.set(wall)
        upkeep.tidy(hq)
        assert len(offered(hq, "messages")) == count


def test_a_live_link_does_not_leave_a_receipt_and_a_report_for_every_checkin(hq, shelter):
    wire = meet(shelter, hq)
    for _ in range(120):
        api.check_in(shelter, "見本")
        wire.run()
    held = [len(offered(shelter, service)) for service in ("roll", "receipts", "reports")]
    assert (len(roll(hq)), held) == (120, [0, 4, 2])


def test_hq_knows_when_each_shelter_was_heard_and_what_it_has(town, hq, shelter, ferry):
    town.add("shelter", "末吉公民館")
    first = api.send_notice(hq, "給水", "本文").message.document_id
    town.advance(hours=1)
    meet(ferry, hq, shelter)
    town.advance(hours=2)
    second = api.send_notice(hq, "夕食", "本文").message.document_id
    meet(ferry, hq)
    known = [(it.name, it.last_heard, it.has, it.lacks) for it in api.read_status(hq).shelters]
    assert known == [
        ("三根小学校", START + timedelta(hours=1), (first,), (second,)),
        ("末吉公民館", None, (), (first, second)),
    ]
    update(hq, first, text="16時")
    assert api.read_status(hq).shelters[0].has == ()


@pytest.mark.parametrize("years", [-57, 0, 10])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_shelter_with_nothing_to_say_is_heard_and_never_too_lately(
    town, hq, shelter, years, restarts
):
    meet(hq, shelter)
    if restarts:
        shelter.read_clock.restart()
    town.advance(hours=1)
    shelter.read_clock.set(START + timedelta(days=365 * years, hours=1))
    stick = town.carry(shelter)
    town.advance(hours=5)
    api.sync_folder(hq, stick)
    assert api.read_status(hq).shelters[0].last_heard == START + timedelta(hours=1)


def test_a_shelter_that_was_switched_off_for_days_is_heard_at_its_first_contact(town, hq, shelter):
    meet(hq, shelter)
    town.advance(days=3)
    shelter.read_clock.restart()
    meet(hq, shelter)
    assert api.read_status(hq).shelters[0].last_heard == START + timedelta(days=3)


def test_each_delivery_is_logged_once_though_receipts_are_signed_again(hq, shelter):
    for title in ("給水", "夕食"):
        api.send_notice(hq, title, "本文")
        meet(hq, shelter)
    delivered = [it.phrase for it in log.read_log(hq) if it.phrase.key == "log.delivered"]
    assert [it.values["title"] for it in delivered] == ["給水", "夕食"]


def test_a_picture_is_awaited_until_the_shelter_has_it_too(town, hq, shelter, ferry):
    def known_at(node):
        [seen] = (status := api.read_status(node)).shelters
        return seen.tally, seen.attachments_lacking, status.waiting

    send(hq, title="地図", text="本文", attachments=[(town.picture(2_000_000), "")])
    Wire(ferry, hq).run(until=lambda: offered(ferry, "messages"))
    meet(ferry, shelter, hq)
    assert known_at(hq) == known_at(ferry) == ("1/1", 1, 1)
    meet(ferry, shelter, hq)
    assert known_at(hq) == known_at(ferry) == ("1/1", 0, 0)


def test_a_message_for_one_shelter_is_not_awaited_at_another(town, hq, shelter):
    town.add("shelter", "末吉公民館")
    send(hq, title="連絡", text="本文", to_nodes=["三根小学校"])
    assert [it.tally for it in api.read_status(hq).shelters] == ["0/1", "0/0"]
    meet(shelter, hq)
    status = api.read_status(hq)
    assert ([it.tally for it in status.shelters], status.waiting) == (["1/1", "0/0"], 0)
