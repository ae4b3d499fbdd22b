"""What a shared gateway's operator sees and keeps, and what no one town may do to it."""

import json
import stat

import pytest

from kit import node as api
from kit.node import doctor, settings
from kit.node.authoring import operating
from kit.node.equipment.scenes import Lookout
from kit.node.gateway import inboxes, terms
from kit.node.home import DATABASE, TOWNS
from kit.node.membership import backups, founding
from kit.node.updates import standings
from kit.trust import backup_files
from tests.command import Home
from tests.node.gateway.islands import BOTH, Islands
from tests.node.updates.workshop import send_update, states, updater, wheel
from tests.town import telegram

WORDS = "しおかぜ 黒潮 三原山 2027"


@pytest.fixture
def islands(make_town):
    return Islands(make_town)


def deliver(islands):
    for town in (islands.first, islands.second):
        town.carry(town.hq, islands.gateway, town.hq)


def broken(gateway):
    checks = (it for it in doctor.checks(gateway) if it.name in ("towns", "keys"))
    found = (doctor.examine(gateway.home, it) for it in checks)
    return [it.advice.say("en") for it in found if it.state == "broken"]


def test_the_commands_show_every_towns_messages_and_log(islands):
    _, notice = islands.notices()
    islands.second.advance(seconds=1)
    warning = islands.second.issue(telegram({"320": "51"})).message
    for town in (islands.second, islands.first):
        town.carry(town.hq, islands.gateway)
        islands.first.advance(seconds=5)
    command = Home(islands.gateway.home)

    listed = command.json("alert", "list", "--at", warning.sent.isoformat())
    assert (listed[0]["town"], len(listed)) == ("青ヶ島村", 3)
    assert listed[0]["document_id"] == warning.document_id
    out = islands.first.path(".xml")
    command("alert", "export", notice.message.document_id[:8], "--out", out)
    assert out.read_bytes() == islands.second.export(notice.message).read_bytes()

    lines = command.json("log")
    assert [it["at"] for it in lines] == sorted(it["at"] for it in lines)
    named = [it["town"] for it in lines if it["key"] in ("log.message", "gateway.added")]
    assert named == [None, "青ヶ島村", "青ヶ島村", "八丈町"]
    done = command("log", "--out", table := islands.first.path(".csv"), "--json")
    assert json.loads(done.stdout) == {"lines": len(lines)}
    [row] = [it for it in table.read_text("utf-8-sig").splitlines() if "欠航" in it]
    assert ",log.message," in row and "青ヶ島村: " in row


def test_a_telegram_that_two_towns_relayed_needs_its_town_named(islands):
    [document] = {
        it.issue(telegram({"320": "51"})).message.document_id
        for it in (islands.first, islands.second)
    }
    deliver(islands)
    with islands.open() as served:
        with pytest.raises(api.Refusal, match="--town: 134015, 134023"):
            inboxes.holder(served, document)
        assert inboxes.holder(served, document, "134023").hq_id == islands.second.hq.id


def test_a_backup_keeps_every_town_and_an_earlier_release_refuses_it(islands, monkeypatch):
    islands.notices()
    deliver(islands)
    with islands.open() as served:
        terms.change(served.find("青ヶ島村"), is_stopped=True)
    backups.back_up(islands.gateway, file := islands.first.path(".backup"), WORDS)
    home, move = islands.first.path(), founding.durable.move

    def cut_at_the_last(source, path):
        if path == home / DATABASE:
            raise KeyboardInterrupt
        move(source, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(founding.durable, "move", cut_at_the_last)
        patch.setattr(founding, "_clear_draft", lambda home: None)
        backups.restore(home, file, WORDS)
    with backups.restore(home, file, WORDS, read_clock=islands.gateway.read_clock) as restored:
        islands.gateway = restored
        assert islands.titles() == BOTH
        with islands.open() as served:
            assert terms.read(town := served.find("青ヶ島村")).is_stopped
            assert settings.load(town.home).ferry.store_megabytes == 256
    assert not any(it.stat().st_mode & stat.S_IRWXO for it in (home / TOWNS).rglob("*"))
    monkeypatch.setattr(backup_files, "VERSION", 1)
    with pytest.raises(api.Refusal) as refused:
        backups.check(islands.first.path(), file)
    assert refused.value.cause.key == "file.newer"


def test_doctor_names_a_town_that_has_revoked_it_or_will_not_open(islands):
    assert broken(islands.gateway) == []
    api.revoke(islands.first.hq, islands.gateway.member)
    deliver(islands)
    (islands.home_of(islands.second) / DATABASE).write_bytes(b"rot" * 999)
    unopened, revoked = broken(islands.gateway)
    assert unopened.startswith("青ヶ島村 (134023) is not carried")
    assert revoked.startswith("八丈町: Its HQ has revoked")
    with pytest.raises(api.Refusal, match="青ヶ島村"):
        backups.back_up(islands.gateway, file := islands.first.path(".backup"), WORDS)
    assert not file.exists()


def test_no_towns_update_is_applied_and_its_hq_hears_why(islands):
    for town in (islands.first, islands.second):
        send_update(town, "[signage]\nseconds = 20")
        send_update(town, wheel())
    deliver(islands)
    assert not updater(islands.gateway).look(islands.gateway)
    assert states(islands.gateway) == [("refused", "shared_gateway")] * 2
    for town in (islands.first, islands.second):
        heard = [it for each in standings.list_updates(town.hq) for it in each.answers]
        assert [(it.state, it.reason) for it in heard] == [("refused", "shared_gateway")] * 2


def test_operation_requests_are_obeyed_only_by_a_gateway_of_one_town(islands):
    hq = islands.first.hq
    operating.send_operation(hq, operating.draft_operation(hq, "unlock", api.Request()))
    deliver(islands)
    assert Lookout(islands.gateway).look().asked == []
    islands.remove(islands.second)
    assert len(Lookout(islands.gateway).look().asked) == 1
