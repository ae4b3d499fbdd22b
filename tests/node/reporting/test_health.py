import re
from dataclasses import replace
from datetime import timedelta

import msgspec
import pytest

from kit import node as api
from kit.alerts.lalert import additions
from kit.alerts.message import Consumer, Recipient
from kit.devices import battery
from kit.node.air import health
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.reporting import checkup, delivery_reports, lineage, node_health, reports
from kit.node.reporting.delivery_reports import Fate
from tests.command import Home
from tests.town import START, offered


@pytest.fixture(autouse=True)
def supply(tmp_path, monkeypatch):
    monkeypatch.setattr(battery, "SUPPLIES", tmp_path / "power")

    def write(name="BAT0", **values):
        (folder := battery.SUPPLIES / name).mkdir(parents=True, exist_ok=True)
        for key, value in ({"type": "Battery"} | values).items():
            (folder / key).write_text(f"{value}\n")

    return write


@pytest.fixture
def home(town):
    return town.add("receiver", "山田家")


def seen(hq, node):
    return next(it for it in node_health.list_health(hq) if it.member.id == node.id)


def reports_of(holder, node):
    return holder.store.about(f"report:{node.id}")


def ask(hq, recipient=None, consumers=()):
    draft = api.draft_alert(hq, api.Request(title="給水", text="正午から"))
    recipients = (recipient or Recipient("publicSignage", report=True),)
    message = replace(draft.message, recipients=recipients, consumers=consumers)
    return api.send_draft(hq, replace(draft, message=message)).message


def answers(hq, message):
    return {it.member.name: it.delivery for it in delivery_reports.list_answers(hq, message)}


def test_batteries_count_together_and_a_mouse_or_an_empty_bay_does_not(supply):
    assert battery.read() == battery.Battery(None, False)
    supply("AC", type="Mains", online=0)
    supply("mouse", scope="Device", capacity=1, status="Discharging")
    supply("BAT2", present=0, capacity=0)
    supply("ups", type="UPS", capacity="-1")
    supply(capacity=104, status="Full")
    assert battery.read() == battery.Battery(100, False)
    supply("BAT1", capacity=10, status="Discharging")
    assert battery.read() == battery.Battery(55, True)


def test_a_household_tells_hq_what_is_wrong_by_way_of_a_ferry(
    town, hq, ferry, home, supply, monkeypatch
):
    supply(capacity=12, status="Discharging")
    monkeypatch.setattr("kit.outputs.vitals.LOW_DISK_MEGABYTES", 2**40)
    health.begin(home, [("tuner", "http://tv.example/?token=secret")])
    town.carry(hq, ferry)
    town.advance(minutes=2)
    home.read_clock.set(START + timedelta(days=9))
    stick = town.carry(home, ferry)
    town.advance(hours=1)
    town.carry(ferry, hq)
    it = seen(hq, home)
    assert it.troubles == ("reception", "battery", "disk", "devices", "clock")
    assert (it.via, it.age, it.is_silent) == ("ferry", timedelta(hours=1), False)
    assert [said.say("ja") for said in node_health.describe(it.vitals)][1::2] == [
        "電池残量 12%",
        "故障: チューナー",
    ]
    assert not any(b"secret" in file.read_bytes() for file in stick.rglob("*.bundle"))


def test_a_household_reports_as_often_as_it_is_set_to_and_each_report_replaces_the_last(
    town, hq, home
):
    (home.home / "tasuki.toml").write_text("[answer_back]\nhours = 4")
    stick, keys = town.path(), []
    for _ in range(12):
        for node in (home, hq, home):
            api.sync_folder(node, stick)
        keys += reports_of(hq, home)
        town.advance(hours=1)
    assert [keys.count(it) for it in dict.fromkeys(keys)] == [3, 4, 4, 1]
    assert len(offered(hq, Service.REPORTS)) == 2


def test_a_loose_plug_is_reported_soon_and_does_not_flap(town, home, monkeypatch):
    faults, told = [], {}
    monkeypatch.setattr(checkup, "faulty_devices", lambda node: faults)
    for minute in range(1, 41):
        town.advance(minutes=1)
        faults[:] = ["lamp"] * (minute % 2) if minute < 20 else []
        reports.send(home)
        report = reports.latest(home)[home.id][1]
        told.setdefault(report.lives, (minute, report.health.faulty_devices))
    assert list(told.values()) == [(1, ("lamp",)), (31, ())]


def test_hq_names_the_silent_and_forgets_the_revoked(town, hq, shelter, home):
    town.carry(hq, shelter, hq)
    assert [it.say("en") for it in node_health.troubles(hq)] == [
        "Nodes silent: 1 (山田家). See: tasuki health"
    ]
    api.revoke(hq, home.member)
    assert node_health.troubles(hq) == []
    town.advance(hours=7)
    assert [(it.member.id, it.is_silent) for it in node_health.list_health(hq)] == [
        (shelter.id, True)
    ]
    assert node_health.troubles(shelter) == []


def test_an_old_stick_and_a_lost_card_never_hide_the_restored_ones_health(town, hq, home, supply):
    restored = town.copy(home)
    town.advance(hours=4)
    old = town.carry(hq, home, hq)
    supply(capacity=5, status="Discharging")
    restored.read_clock.restart()
    for _ in range(4):
        town.advance(hours=4)
        town.carry(hq, restored, hq)
    api.sync_folder(hq, old)
    assert seen(hq, home).troubles == ("battery",)
    assert len(reports_of(hq, home)) == 2


def test_a_report_from_the_last_release_counts_as_word_with_no_health(town, hq, ferry):
    last = reports.latest(ferry)[ferry.id][1]
    old = {"unix_ms": last.unix_ms, "lives": lineage.advance(last, last.life, 0).lives}
    body = msgspec.json.encode(old)
    api.sync_folder(hq, town.carry(ferry))
    reports.take(hq, ferry.member, outbox.sign(ferry, Service.REPORTS, body), body)
    assert (seen(hq, ferry).vitals, seen(hq, ferry).is_silent) == (None, False)


def test_delivery_is_reported_once_with_its_first_time_and_path_and_again_when_more_is_known(
    town, hq, shelter, ferry, home, monkeypatch
):
    message = ask(hq)
    town.advance(minutes=7)
    api.receive_alert(home, town.export(message))
    town.advance(minutes=9)
    town.carry(hq, ferry, home, hq)
    first, keys = answers(hq, message), reports_of(hq, home)
    assert list(first) == ["三根小学校", "山田家"]
    assert first["三根小学校"] is None
    assert (first["山田家"].received_ms, first["山田家"].via) == (
        (START.timestamp() + 7 * 60) * 1000,
        "file",
    )
    town.carry(hq, home, hq)
    assert reports_of(hq, home) == keys
    for fate in (Fate(START, "done"), Fate()):
        monkeypatch.setattr(delivery_reports, "what_became_of", lambda *_, fate=fate: fate)
        town.carry(home, hq)
        assert answers(hq, message)["山田家"] == msgspec.structs.replace(
            first["山田家"], sounded_ms=START.timestamp() * 1000, outcome="done"
        )


def test_only_a_node_that_is_asked_reports(town, hq, shelter, home):
    unasked = [ask(hq, Recipient("publicSignage")), ask(hq, Recipient("SNS", report=True))]
    one = ask(hq, Recipient("radio", "c", report=True), (Consumer("c", (home.id,)),))
    town.carry(hq, shelter, home, hq)
    assert [answers(hq, it) for it in unasked] == [{}, {}]
    assert {name: it.via for name, it in answers(hq, one).items()} == {"山田家": "ferry"}


def test_the_return_id_is_quoted(town, hq, home, monkeypatch):
    write = additions.write_recipients

    def with_return_id(root, message):
        additions._add_values(root, "senderRole", "acpn:returnID", "0A1B2C")
        write(root, message)

    monkeypatch.setattr(additions, "write_recipients", with_return_id)
    message = ask(hq)
    town.carry(hq, home, hq)
    assert answers(hq, message)["山田家"].return_id == "0A1B2C"


def test_a_report_stays_small_and_hq_keeps_what_it_drops(town, hq, home, monkeypatch):
    monkeypatch.setattr(delivery_reports, "MAX_DELIVERIES", 2)
    asked = []
    for _ in range(3):
        asked.append(ask(hq))
        town.carry(hq, home, hq)
    assert len(reports.latest(hq)[home.id][1].deliveries) == 2
    town.advance(days=31)
    town.carry(home, hq)
    assert reports.latest(hq)[home.id][1].deliveries == ()
    assert all(answers(hq, it)["山田家"] for it in asked)


def test_the_commands_list_who_has_answered_and_who_has_not(live_town):
    hq, _ = live_town.hq, live_town.add("shelter", "三根小学校")
    home, message = live_town.add("receiver", "山田家"), ask(live_town.hq)
    live_town.carry(hq, home, hq)
    office = Home(hq.home)
    listed = {it["name"]: it for it in office.json("health")}
    assert {name: (it["silent"], it["via"]) for name, it in listed.items()} == {
        "三根小学校": (True, None),
        "山田家": (False, "ferry"),
    }
    assert listed["山田家"]["health"]["disk_megabytes"] > 0
    assert re.search("三根小学校.*一度も報告がありません", office("--lang", "ja", "health").stdout)
    told = office.json("alert", "reports", message.document_id)
    assert [(it["name"], it["delivered"], it["via"]) for it in told] == [
        ("三根小学校", False, None),
        ("山田家", True, "ferry"),
    ]
    assert "1 of 2 have reported" in office("alert", "reports", message.document_id).stdout
    assert "Only HQ" in Home(home.home)("health", code=1).stderr
