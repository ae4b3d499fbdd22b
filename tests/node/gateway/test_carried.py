"""Folders, sticks, phones and files at a gateway of several towns."""

import shutil
from dataclasses import replace

import pytest

from dtn import bundle, folder, parcel
from kit import node as api
from kit.node import log
from kit.node.exchange import parcels
from kit.node.gateway import sorting
from kit.node.home import Node
from tests.command import eventually
from tests.node.exchange.test_sticks import watching
from tests.node.gateway.islands import BOTH, Islands
from tests.town import bundle_files, burst


@pytest.fixture
def islands(make_town):
    made = Islands(make_town)
    made.sent = made.notices()
    return made


def whose(stick):
    return {sorting.hq_id_of(folder.read(it)) for it in bundle_files(stick)}


def stick_of(*towns):
    stick = towns[0].path()
    for town in towns:
        shutil.copytree(town.carry(town.hq), stick, dirs_exist_ok=True)
    return stick


def test_one_folder_brings_several_towns_each_to_its_home(islands):
    stick = stick_of(islands.first, islands.second)
    exchange = api.sync_folder(islands.gateway, stick)
    assert (exchange.refused, islands.titles()) == ((), BOTH)
    again = api.sync_folder(islands.gateway, stick)
    assert (again.taken, again.given, again.refused) == (0, 0, ())


def test_a_towns_stick_goes_back_with_that_towns_bundles_alone(islands):
    with islands.open() as served:
        burst(served.get(islands.second.hq.id), 3)
    stick = stick_of(islands.second)
    assert api.sync_folder(islands.gateway, stick).given >= 3
    assert whose(stick) == {islands.second.hq.id}
    assert api.sync_folder(islands.second.hq, stick).taken >= 3


def test_a_false_bundle_earns_nothing_of_the_town_that_it_claims(islands):
    stick = stick_of(islands.second)
    real = folder.read(bundle_files(stick)[0])
    claim = replace(real.primary, destination=f"dtn://{islands.first.hq.id}/~roster")
    folder.Folder(stick).write(replace(real, primary=claim))
    assert len(api.sync_folder(islands.gateway, stick).refused) == 1
    owners = [sorting.hq_id_of(folder.read(it)) for it in bundle_files(stick)]
    assert owners.count(islands.first.hq.id) == 1


def test_an_empty_folder_gets_nothing_until_a_town_is_named(islands):
    stick = islands.first.path()
    assert api.sync_folder(islands.gateway, stick).is_unclaimed
    assert whose(stick) == set()
    assert not api.sync_folder(islands.gateway, stick, town="134023").is_unclaimed
    assert whose(stick) == {islands.second.hq.id}


def test_a_damaged_file_is_mended_by_its_own_town_and_litter_is_named_once(islands):
    stick = stick_of(islands.first, islands.second)
    api.sync_folder(islands.gateway, stick)
    files = bundle_files(stick)
    torn = next(it for it in files if sorting.hq_id_of(folder.read(it)) == islands.second.hq.id)
    torn.write_bytes(torn.read_bytes()[:40])
    (torn.parent / "litter.bundle").write_bytes(b"\0")
    exchange = api.sync_folder(islands.gateway, stick)
    assert (len(exchange.mended), len(exchange.refused), exchange.given) == (1, 1, 1)


def test_a_first_town_that_has_left_is_a_stranger_to_folders_and_phones(islands):
    islands.remove(islands.first)
    stick = stick_of(islands.first)
    before = bundle_files(stick)
    exchanges = (
        api.sync_folder(islands.gateway, stick),
        parcels.take(islands.gateway, parcels.pack(islands.first.hq)),
    )
    for it in exchanges:
        assert (it.taken, {each.cause.key for each in it.refused}) == (0, {"ferry.other_town"})
    assert bundle_files(stick) == before
    api.sync_folder(islands.gateway, empty := islands.first.path())
    assert whose(empty) == {islands.second.hq.id}


def test_a_running_gateway_keeps_a_further_towns_stick_in_step(islands):
    stick, strangers = stick_of(islands.second), stick_of(islands.third())
    before = bundle_files(strangers)
    with watching(islands.gateway) as ports, islands.open() as served:
        ports.put_in(stick)
        ports.wait_for("can be pulled out")
        assert islands.titles() == BOTH | {"八丈町": []}
        count = len(bundle_files(stick))
        burst(served.get(islands.second.hq.id), 1)
        ports.put_in(strangers)
        ports.wait_for("another town")
        eventually(lambda: len(bundle_files(stick)) > count)
    assert (whose(stick), bundle_files(strangers)) == ({islands.second.hq.id}, before)


def test_a_phone_brings_any_towns_file_and_takes_only_the_one_that_it_names(islands):
    for town in (islands.first, islands.second):
        assert parcels.take(islands.gateway, parcels.pack(town.hq)).refused == ()
    assert islands.titles() == BOTH
    packed = parcel.unpack(parcels.pack(islands.gateway, "青ヶ島村"))
    assert {sorting.hq_id_of(bundle.decode(it)) for it in packed} == {islands.second.hq.id}
    assert parcels.pack(islands.gateway) == parcels.pack(islands.gateway, "三宅村") == b""


def test_a_signed_file_goes_to_the_town_that_signed_it_and_a_strangers_nowhere(islands):
    for town, sent in zip((islands.first, islands.second), islands.sent, strict=True):
        assert api.receive_alert(islands.gateway, town.export(sent.message)).outcome == "new"
    third = islands.third()
    with pytest.raises(api.Refusal, match="another town or a stranger"):
        api.receive_alert(
            islands.gateway, third.export(api.send_notice(third.hq, "偽", "偽").message)
        )
    assert islands.titles() == BOTH


def test_a_signer_that_is_a_town_here_wins_over_a_town_that_heeds_it(islands, monkeypatch):
    heeded = [*islands.first.hq.authorities, *islands.second.hq.authorities]
    monkeypatch.setattr(Node, "authorities", heeded)
    api.receive_alert(islands.gateway, islands.second.export(islands.sent[1].message))
    assert [it.phrase.key for it in log.read_log(islands.gateway)][-1] == "gateway.added"
    assert islands.titles() == BOTH | {"八丈町": []}
