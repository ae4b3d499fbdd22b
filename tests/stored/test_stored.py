"""What earlier releases stored still opens whole. scripts/store_samples.py made each archive."""

import shutil
import threading
from pathlib import Path

import pytest

from kit import node as api
from kit.demo import scenarios
from kit.node import settings
from kit.node.air import tuning
from kit.node.backbone import admitting, tickets
from kit.node.counts import shelf, summaries
from kit.node.drilling import drill_rolls, drills
from kit.node.exchange import parcels
from kit.node.gateway import echoes, rundowns, terms
from kit.node.gateway.towns import Towns, name_of
from kit.node.membership import backups, introducing, succession
from kit.node.neighbours import by_file, residents
from kit.node.places import noticeboard, supplies
from kit.node.reporting import delivery_reports
from kit.node.rolls import incidents, scanning
from kit.node.routing import progress
from kit.node.settings import Tuner
from kit.node.updates import standings
from tests.needs import slowly
from tests.town import Clock, offered, on_disk, pass_of, person, scan
from tests.wire import meet

PEOPLE = [
    ("髙橋 花子", "タカハシ ハナコ", "1950-04-01", "三根小学校", True, None),
    ("見本 太郎", "", None, "三根小学校", False, "親戚宅"),
]
SAMPLES = sorted(Path(__file__).parent.glob("v*.zip"), key=lambda it: int(it.stem[1:]))


@pytest.fixture(params=[it.stem for it in SAMPLES])
def stored(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"{request.param}.zip"), tmp_path)
    return tmp_path


def since(version):
    """For what samples have from this one on. Those between it and the newest are drills."""
    first, *later = (it.stem for it in SAMPLES[version - 1 :])
    cases = [first, *slowly(*later[:-1]), *later[-1:]]
    return pytest.mark.parametrize("stored", cases, indirect=True)


def people(node):
    return sorted(
        ((it.name, it.kana, it.birth, it.shelter, it.present, it.destination)
         for it in api.list_people(node)),
        reverse=True,
    )  # fmt: skip


def messages(node):
    """Those that every archive has."""
    alerts = [it for it in api.list_alerts(node, everything=True) if not it.message.recipients]
    return sorted((alert.message.title, alert.message.headline.split()[-1]) for alert in alerts)


def test_a_home_opens_with_its_settings_messages_and_roll(stored):
    assert settings.load(stored / "shelter").web.address == "0.0.0.0:8080"
    with api.open_home(stored / "shelter") as shelter:
        assert people(shelter) == PEOPLE
        assert messages(shelter) == [
            ("津波警報", "訓練の津波警報です。"),
            ("給水", "15時から"),
            ("警戒レベル4 避難指示", "学校へ"),
        ]


def test_a_folder_brings_the_roll_to_a_home_that_can_still_sign(stored):
    with api.open_home(stored / "hq") as hq, api.open_home(stored / "shelter") as shelter:
        api.send_notice(hq, "夕食", "18時から")
        order = next(it for it in api.list_alerts(hq) if it.message.kind == "order")
        raised = api.draft_update(hq, order.message.document_id, api.Request("emergency"))
        assert api.send_draft(hq, raised).wording("en").details[-1] == "To the school"
        lift = api.draft_lift(hq, order.message.document_id)
        assert "Mitsune" in api.send_draft(hq, lift).wording("en").details[0]
        for node in (hq, shelter):
            assert api.sync_folder(node, stored / "stick").refused == ()
        assert people(hq) == PEOPLE
        assert ("夕食", "18時から") in messages(shelter)


def test_a_join_file_makes_a_node_that_takes_a_message_and_a_folder(stored):
    with api.join_home(stored / "new", stored / "unused.join") as node:
        assert api.receive_alert(node, stored / "notice.xml").message.title == "給水"
        assert api.sync_folder(node, stored / "stick").refused == ()
        assert people(node) == PEOPLE


def test_homes_exchange_over_a_link_and_clear_what_they_stored(stored):
    with api.open_home(stored / "hq") as hq, api.open_home(stored / "shelter") as shelter:
        assert api.read_status(shelter).hq_has_roll is False
        with api.join_home(stored / "new", stored / "unused.join") as annex:
            meet(shelter, hq, annex, hq)
            assert people(hq) == people(annex) == PEOPLE
            assert messages(annex) == messages(hq)
        assert (api.read_status(shelter).hq_has_roll, offered(shelter, "roll")) == (True, [])


def test_a_backup_of_hq_gets_the_roll_that_its_later_self_had_signed_for(stored):
    backup = shutil.copytree(stored / "hq", stored / "backup")
    with (
        api.open_home(stored / "shelter") as shelter,
        api.join_home(stored / "new", stored / "unused.join") as annex,
    ):
        with api.open_home(stored / "hq") as hq:
            meet(shelter, annex, hq)
        assert offered(shelter, "roll") == []
        with api.open_home(backup) as restored:
            meet(shelter, restored)
            assert people(restored) == PEOPLE


@since(2)
def test_a_phones_file_brings_the_roll(stored):
    with api.open_home(stored / "hq") as hq:
        assert parcels.take(hq, (stored / "phone.tasuki").read_bytes()).refused == ()
        assert people(hq) == PEOPLE


def test_a_town_gets_a_key_for_passes_and_can_erase_what_it_stored(stored):
    with api.open_home(stored / "hq") as hq, api.open_home(stored / "shelter") as shelter:
        meet(shelter, hq)
        assert scan(shelter, pass_of(hq, person(hq, "見本 太郎"))).people[0].present
        meet(shelter, hq)
        incidents.close(hq, force=True)
        meet(shelter, hq)
        assert "髙橋".encode() not in on_disk(hq.home, shelter.home)


@since(3)
def test_a_pass_a_card_a_request_and_a_post_are_read(stored):
    with api.join_home(stored / "new", stored / "unused.join") as node:
        [it] = scan(node, *scanning.codes_in(stored / "pass.png")).people
        assert (it.name, it.needs, it.consent, it.phone) == (
            "髙橋 花子",
            ("medical",),
            True,
            "090-1",
        )
        api.sync_folder(node, stored / "stick")
        assert [(it.item, it.amount) for it in supplies.list_supplies(node)] == [("water", 20)]
        assert [it.wordings[0].details for it in noticeboard.list_posts(node)] == [("時間：18:00",)]


@since(4)
def test_a_recorded_broadcast_and_what_a_tuner_had_found_are_read(stored):
    with api.join_home(stored / "new", stored / "unused.join") as node:
        follower = tuning.Follower(node, Tuner("air.ts"), stored, threading.Event(), print)
        tally = follower.run(is_kept=False)
        assert (tally.messages, tally.heartbeats, tally.refused) == (4, 1, 0)
        assert [it.name for it in node.roster.districts] == ["三根"]
    with api.open_home(stored / "shelter") as shelter:
        assert [it.channel for it in api.read_status(shelter).air] == ["27"]


@since(4)
def test_a_call_for_help_and_a_delivery_report_are_read(stored):
    with api.open_home(stored / "hq") as hq:
        assert api.sync_folder(hq, stored / "answers").refused == ()
        assert api.read_status(hq).calls_for_help == 1
        [asked] = [it for it in api.list_alerts(hq, everything=True) if it.message.recipients]
        assert any(it.delivery for it in delivery_reports.list_answers(hq, asked.message))


@since(5)
def test_a_backup_is_restored_and_gets_the_roll(stored):
    with backups.restore(stored / "new", stored / "hq.backup", "たすき sample") as hq:
        assert api.sync_folder(hq, stored / "stick").refused == ()
        assert (hq.roster.epoch, people(hq)) == (2, PEOPLE)


@since(5)
def test_a_spares_name_a_succession_and_an_update_are_read(stored):
    with api.open_home(stored / "restored") as hq:
        assert api.sync_folder(hq, stored / "later").refused == ()
        assert [(it.shelter, it.name) for it in api.list_people(hq)] == [("体育館", "予備 一郎")]
        assert not succession.is_superseded(hq)
    with api.join_home(stored / "new", stored / "spares/Spare_2.join", name="寺") as spare:
        assert api.sync_folder(spare, stored / "later").refused == ()
        assert [(it.keys, it.parts_here) for it in standings.list_updates(spare)] == [
            (("signage.seconds",), 1)
        ]


@since(5)
def test_a_drills_file_is_read_and_its_people_stay_off_the_real_roll(stored):
    assert len(scenarios.read(stored / "drill.toml").scenes) == 5
    with api.open_home(stored / "drilling", read_clock=Clock()) as hq:
        drills.end(hq)
        assert api.list_people(hq) == []
        assert [it.person.name for it in drill_rolls.list_aside(hq)] == ["訓練 花子"]


@pytest.fixture
def wide(stored):
    return stored / "wide"


@since(6)
def test_a_gateway_and_its_backup_keep_every_town_and_what_was_stopped(wide):
    restored = backups.restore(wide / "new", wide / "gateway.backup", "たすき sample")
    for node in (api.open_home(wide / "gateway"), restored):
        with node, Towns(node) as served:
            assert {name_of(it): len(terms.read(it).stopped) for it in served} == {
                "八丈町": 0,
                "東京都": 0,
                "青ヶ島村": 1,
            }
            assert tickets.held(node).party_id == introducing.own_party(node).id
            rundowns.hear(node, (wide / "host.rundown").read_bytes())
            assert (
                rundowns.lacking(node, node.recall("rundown_heard", rundowns.Heard).rundown) == {}
            )


@since(6)
def test_an_echo_a_shared_channel_and_a_prefectures_message_on_a_stick_are_read(wide):
    with api.open_home(wide / "host") as hq:
        echoes.hear(hq, (wide / "host.echo").read_bytes())
        assert [it.state for it in progress.list_gateways(hq)] == ["off_air"]
    for name in ("by_air", "by_stick"):
        with api.join_home(wide / name, wide / "shelter.join") as node:
            if name == "by_air":
                tuner = Tuner("shared.ts")
                tuning.Follower(node, tuner, wide, threading.Event(), print).run(is_kept=False)
            else:
                assert api.sync_folder(node, wide / "stick").refused == ()
            kept = [it.message for it in api.list_alerts(node, everything=True)]
            assert {it.kind: bool(it.prefecture) for it in kept} == {
                "notice": False,
                "tsunami": True,
            }


@since(6)
def test_a_backbones_folder_its_tickets_and_a_towns_counts_are_read(wide):
    party = introducing.read_party(wide / "tokyo.introduction")
    [again] = admitting.admit(wide / "backbone", [party], wide / "again")
    with api.open_home(wide / "tokyo") as hq:
        [old] = (wide / "tickets").glob(again.name)
        assert tickets.read(hq, old).authority_pem == tickets.read(hq, again).authority_pem
        [kept] = shelf.list_kept(hq)
        counts = summaries.unwrap((wide / "host.counts").read_bytes())
        sender = tickets.proved(hq, counts.certificate_pem)
        assert (kept.name, kept.summary) == ("八丈町", summaries.check(counts, sender.key))


@since(6)
def test_guests_are_kept_and_their_file_is_read(wide):
    with api.open_home(wide / "home") as hq:
        assert [it.present for it in residents.list_away(hq)] == [True]
        by_file.import_(hq, wide / "later.guests")
        assert [it.present for it in residents.list_away(hq)] == [False]
