import json

import pytest

from kit import node as api
from kit.node.exchange import deliveries, inbox, outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.membership import spares, succession
from kit.node.places import tallies
from kit.node.reporting import node_health
from kit.words import Refusal
from tests.command import Home, found_hq
from tests.joining import add_spare, joined, spare_files
from tests.town import admit, offered, pass_of, roll, rot, scan
from tests.wire import Wire


def shelters(node):
    return sorted(it.name for it in deliveries.list_shelters(node))


def test_a_name_shows_at_once_and_reaches_everyone_by_way_of_hq(town, hq, ferry, shelter):
    spare = add_spare(town, "港の倉庫")
    admit(spare, "見本 太郎")
    assert roll(spare) == [("港の倉庫", "見本 太郎", True)]
    town.carry(hq, ferry)
    town.carry(spare, ferry)
    town.carry(ferry, hq, shelter, spare)
    assert roll(hq) == roll(spare) == [("港の倉庫", "見本 太郎", True)]
    assert shelter.roster.members[spare.id].name == "港の倉庫"
    assert shelters(hq) == ["三根小学校", "港の倉庫"]


def test_however_short_a_contact_no_roll_comes_before_its_name(town, hq):
    spare = add_spare(town)
    admit(spare, "見本 太郎")
    spares.name_own(spare, "港の倉庫")
    Wire(spare, hq).run(until=lambda: roll(hq))
    assert roll(hq) == [("港の倉庫", "見本 太郎", True)]
    keys = [it.key for it in spare.store.offered()]
    assert keys.index(*offered(spare, Service.NAMES)) < keys.index(offered(spare, Service.ROLL)[0])


def test_a_mended_name_stands_in_whatever_order_the_sticks_come(town, hq):
    spare = add_spare(town, "港の倉古")
    old = town.carry(spare)
    spares.name_own(spare, "港の倉庫")
    town.carry(spare, hq)
    api.sync_folder(hq, old)
    assert shelters(hq) == ["港の倉庫"]
    assert len(offered(hq, Service.NAMES)) == 1


def test_a_name_that_another_place_has_merges_no_rolls(town, hq, shelter):
    knowing, first, second = (add_spare(town, it) for it in ("三根 小学校", "体育館", "体育館"))
    assert knowing.member.name == "三根 小学校（2）"
    assert "Another place" in spares.named(knowing, "三根 小学校").say("en")
    for number, node in enumerate((shelter, knowing, first, second)):
        admit(node, f"見本 {number}")
        town.carry(node, hq)
    town.carry(hq, second)
    names = {name: place for place, name, _ in roll(hq)}
    assert [names[f"見本 {it}"] for it in range(4)] == [
        "三根小学校", "三根 小学校（2）", "体育館", "体育館（2）"
    ]  # fmt: skip
    assert roll(second) == [("体育館（2）", "見本 3", True)]


def test_enrolling_the_name_later_gives_the_place_a_second_node(town, hq):
    spare = add_spare(town, "港の倉庫")
    admit(spare, "見本 太郎")
    town.carry(spare, hq)
    second = town.add("shelter", "港の倉庫")
    spares.name_own(spare, "港の集会所")
    town.carry(spare, hq, second)
    assert roll(second) == [("港の集会所", "見本 太郎", True)]
    assert second.member.name == "港の集会所"
    with pytest.raises(Refusal, match="only a spare"):
        spares.name_own(second, "別の名前")


def test_only_a_spare_in_service_is_believed(town, hq, shelter):
    body = json.dumps({"step": 9, "name": "別の名前"}).encode()
    with pytest.raises(Refusal, match="only a spare"):
        inbox.take(hq, outbox.sign(shelter, Service.NAMES, body))
    spare = add_spare(town)
    with pytest.raises(Refusal, match="001B"):
        inbox.take(hq, outbox.sign(spare, Service.NAMES, b'{"step": 9, "name": "a\\u001b"}'))
    api.revoke(hq, spare.member)
    spares.name_own(spare, "港の倉庫")
    town.carry(spare, hq, spare)
    assert hq.roster.members[spare.id].name == "予備1"
    with pytest.raises(Refusal, match="revoked"):
        spares.name_own(spare, "港の集会所")


def test_nothing_is_expected_of_a_spare_until_it_has_a_name_or_a_record(town, hq, shelter, ferry):
    first, *_ = spare_files(hq, 3, town.path())
    spare = joined(town, first)
    api.send_notice(hq, "給水", "10時から")
    town.carry(spare, hq, shelter, ferry, hq)
    assert (api.read_status(hq).waiting, api.read_status(ferry).waiting) == (0, 0)
    assert (shelters(hq), receipts.shelter_ids(hq)) == (["三根小学校"], {shelter.id})
    assert node_health.troubles(hq) == []
    assert [it.name for it in tallies.list_tallies(hq)] == ["八丈町", "三根小学校"]
    admit(spare, "見本 太郎")
    town.carry(spare, hq)
    assert shelters(hq) == ["三根小学校", "予備1"]
    assert spares.lacks_name(spare)


def test_a_spare_reads_passes_before_any_ferry_has_come(town, shelter):
    code = pass_of(shelter, *admit(shelter, "見本 太郎"))
    scan(spare := add_spare(town, "港の倉庫"), code)
    assert roll(spare) == [("港の倉庫", "見本 太郎", True)]


@pytest.mark.parametrize("backup_knows_it", [True, False])
def test_a_restored_hq_learns_the_latest_name(town, hq, backup_knows_it):
    restored = None if backup_knows_it else town.copy(hq)
    spare = add_spare(town, "港の倉古")
    restored = restored or town.copy(hq)
    admit(spare, "見本 太郎")
    town.carry(spare, hq, spare)
    spares.name_own(spare, "港の倉庫")
    succession.take_over(restored)
    town.carry(restored, spare, restored, spare)
    assert roll(restored) == roll(spare) == [("港の倉庫", "見本 太郎", True)]


def test_a_name_that_two_hqs_each_gave_out_is_told_apart(town, hq):
    spare, restored = add_spare(town, "体育館"), town.copy(hq)
    town.carry(spare, hq, spare)
    succession.take_over(restored)
    api.enrol(restored, "shelter", "体育館", town.path())
    town.carry(spare, restored)
    assert shelters(restored) == ["体育館", "体育館（2）"]


def test_a_name_that_rots_before_it_leaves_is_signed_again(town, hq):
    spare = add_spare(town, "港の倉庫")
    rot(spare, *offered(spare, Service.NAMES))
    town.carry(spare, hq)
    assert shelters(hq) == ["港の倉庫"]


def test_spares_are_made_joined_and_named_by_commands(tmp_path):
    hq, spare = found_hq(tmp_path), Home(tmp_path / "spare")
    assert "Spare_2.join" in hq("enrol", "shelter", "--spare", "２", "--out", tmp_path).stdout
    hq("enrol", "shelter", "三根小学校", "--out", tmp_path / "a.join")
    assert "only a spare" in spare("join", tmp_path / "a.join", "--name", "港", code=1).stderr
    spare("join", tmp_path / "Spare_2.join", "--name", "港の倉古")
    assert "now 港の倉庫" in spare("shelter", "name", "港の倉庫").stdout
    assert spare.json("status")["name"] == "港の倉庫"
    hq("enrol", "shelter", "--spare", "0", "--out", tmp_path, code=1)
    for wrong in (("ferry", "--spare", "1"), ("shelter", "a", "--spare", "1"), ("shelter",)):
        hq("enrol", *wrong, "--out", tmp_path, code=2)
