import uuid

import pytest

from kit import node as api
from kit.node.rolls import directory, tags
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from tests import bluez
from tests.command import Running, eventually
from tests.town import admit, on_disk, person, roll

UUID = "e2c56db5-dffb-48d2-b060-d0f5a71096e0"
TAG = f"ibeacon:{UUID}:1:2"


def stand(town, porter, seconds, rssi=-55, minor=2):
    frame = b"\x02\x15" + uuid.UUID(UUID).bytes + bytes([0, 1, 0, minor, 0xC5])
    for _ in range(seconds):
        town.advance(seconds=1)
        porter.hear({0x004C: frame}, {}, rssi)


@pytest.fixture
def porter(town, hq, shelter):
    """At a shelter that knows of the tag only through HQ's directory."""
    api.check_out(hq, admit(hq, "タグの人", tag=TAG, needs=("nursing",))[0].id)
    town.advance(hours=1)
    town.carry(hq, shelter)
    return tags.Porter(shelter)


def test_a_tag_that_stays_checks_its_owner_in_and_silence_never_out(town, hq, shelter, porter):
    assert "タグの人".encode() not in on_disk(shelter.home)
    stand(town, porter, 200)
    gone = shelter.now().wall
    town.advance(days=3)
    town.carry(shelter, hq)
    it = person(shelter, "タグの人")
    assert roll(hq) == [("三根小学校", "タグの人", True)]
    assert it.needs == ("nursing",) and 0 <= (gone - it.last_seen).total_seconds() <= 60


def test_a_passer_by_and_a_strangers_tag_leave_nothing(town, shelter, porter):
    assert roll(shelter) == []
    changes = shelter.db.conn.total_changes
    stand(town, porter, 10)
    stand(town, porter, 200, rssi=-95)
    stand(town, porter, 200, minor=3)
    assert shelter.db.conn.total_changes == changes


def test_someone_who_checks_out_is_not_checked_back_in_until_they_return(town, shelter, porter):
    stand(town, porter, 90)
    api.check_out(shelter, "タグの人")
    stand(town, porter, 900)
    assert api.read_status(shelter).present == 0
    town.advance(hours=1)
    stand(town, porter, 90)
    assert api.read_status(shelter).present == 1


def test_a_tag_that_was_handed_back_checks_nobody_in(town, shelter, porter):
    stand(town, porter, 90)
    desk.correct(shelter, "タグの人", Details(tag=""))
    api.check_out(shelter, "タグの人")
    town.advance(hours=1)
    stand(town, porter, 90)
    assert api.read_status(shelter).present == 0


def test_real_bleak_carries_a_tag_from_bluez_to_the_roll(monkeypatch, town, shelter, porter):
    said = []
    with bluez.running() as radio:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", radio.address)
        with tags.listening(shelter, tags.settings.Tags(), said.append):
            radio.wait_until_scanning()

            def advertise():
                shelter.read_clock.advance(seconds=1)
                radio.advertise(bluez.ibeacon(UUID, 1, 2), rssi=-55)
                return roll(shelter)

            assert eventually(advertise) == [("三根小学校", "タグの人", True)]
    assert [it.key for it in said] == ["roll.tags_heard"]


def test_with_no_adapter_the_node_says_so_and_runs_on(live_town):
    shelter = live_town.add("shelter", "三根小学校")
    with Running(shelter.home) as running:
        running.wait_for("BLE tags are not being heard")
        running.wait_until_up()


def test_a_tag_that_was_left_behind_does_not_arrive_after_a_power_cut(town, shelter, porter):
    stand(town, porter, 90)
    api.check_out(shelter, "タグの人")
    town.advance(hours=1)
    stand(town, tags.Porter(shelter), 900)
    assert api.read_status(shelter).present == 0


def test_no_other_shelter_can_open_the_card_of_someone_protected(town, hq, shelter, porter):
    desk.correct(hq, "タグの人", Details(protected=True))
    town.carry(hq, shelter)
    assert directory.holder_of(shelter, TAG) is None
