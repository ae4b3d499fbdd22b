from dataclasses import replace
from datetime import timedelta

import pytest
from lxml import etree

from kit import node as api
from kit.alerts.lalert import envelope
from kit.alerts.message import Consumer, Operation, Task
from kit.devices.relays import Relay
from kit.node import log
from kit.node.authoring import operating
from kit.node.equipment.tasks import outcome
from kit.node.settings.devices import FmReceiver, Light, Lock
from kit.words import Refusal
from tests.node.equipment.rig import OFF, ON, Kept, recorder
from tests.town import START, cancel, update

UNLOCK, LIGHT_ON = operating.ACTIONS["unlock"], operating.ACTIONS["light-on"]
SECOND_ON = "a0 02 01 a3"


def ask(hq, action, megahertz="", **request):
    draft = operating.draft_operation(hq, action, api.Request(**request), megahertz)
    return operating.send_operation(hq, draft).message


def foreign(town, base=None, **changes):
    """Somebody else's EDXL, imported at HQ."""
    base = base or operating.draft_operation(town.hq, "unlock", api.Request()).message
    issuer = envelope.Issuer("pref.example", "東京都", "134015")
    return town.issue(etree.tostring(envelope.write(replace(base, **changes), issuer))).message


@pytest.fixture
def box(shelter, board):
    kept = Kept(shelter, Lock(port=board.port))
    assert board.heard() == [OFF]
    return kept


@pytest.fixture
def deliver(town, shelter):
    def hand_over(message, kept):
        api.receive_alert(shelter, town.export(message))
        kept.step()
        return outcome(shelter, message.distribution_id)

    return hand_over


def test_an_unlock_opens_once_however_it_comes_again(town, shelter, board, box, deliver):
    message = ask(town.hq, "unlock", to_nodes=["三根小学校"])
    assert deliver(message, box) == "done"
    town.advance(seconds=5)
    town.carry(town.hq, shelter)
    deliver(message, box)
    deliver(message, Kept(shelter, Lock(port=board.port)))
    assert board.heard() == [ON, OFF, OFF]
    [line] = [it.phrase for it in log.read_log(shelter) if it.phrase.key == "operation.logged"]
    assert line.say("en").startswith('Request "buildingLock unlock" for lock: done.')


@pytest.mark.parametrize(
    ("options", "hours", "expected"),
    [
        ({"exercise": True}, 0, "drill"),
        ({"to_nodes": ["末吉公民館"]}, 0, None),
        ({}, 3, "expired"),
        ({"at": "12:00"}, 0, "waiting"),
    ],
)
def test_what_is_not_real_ours_and_valid_opens_nothing(
    town, second, board, box, deliver, options, hours, expected
):
    message = ask(town.hq, "unlock", **options)
    town.advance(hours=hours)
    assert deliver(message, box) == expected
    assert ON not in board.heard()


def test_hqs_own_door_stays_shut_when_it_opens_a_shelters(hq, shelter, board):
    kept = Kept(hq, Lock(port=board.port))
    ask(hq, "unlock", to_nodes=["三根小学校"])
    kept.step()
    assert board.heard() == [OFF]


def test_an_old_unlock_after_a_newer_lock_is_refused_even_with_a_doubtful_clock(
    town, shelter, board, deliver
):
    Kept(shelter, Lock(port=board.port))
    old, newer, newest = (ask(town.hq, it) for it in ("unlock", "lock", "unlock"))
    shelter.read_clock.restart()
    shelter.read_clock.set(START - timedelta(days=900))
    kept = Kept(shelter, Lock(port=board.port))
    assert [deliver(it, kept) for it in (newer, old)] == ["done", "overtaken"]
    assert ON not in board.heard()
    assert not shelter.now().trusted
    assert deliver(newest, kept) == "done"


def test_a_newer_lock_cuts_a_pulse_short(hq, board, box, deliver):
    for action in ("unlock", "lock"):
        deliver(ask(hq, action), box)
    assert board.heard() == [ON, OFF]


def test_a_crash_in_mid_run_is_not_run_again(hq, shelter, board, box, deliver, monkeypatch):
    def die(*_):
        raise SystemExit

    message = ask(hq, "unlock")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Relay, "show", die)
        deliver(message, box)
    assert deliver(message, Kept(shelter, Lock(port=board.port))) == "interrupted"
    assert board.heard() == [OFF]


@pytest.mark.parametrize(
    ("meanwhile", "expected"),
    [
        (lambda town, it: None, "done"),
        (lambda town, it: town.advance(hours=3), "expired"),
        (lambda town, it: cancel(town.hq, it, "誤り"), "withdrawn"),
        (lambda town, it: cancel(town.hq, it, "誤り", silently=True), "withdrawn"),
        (lambda town, it: update(town.hq, it, text="訂正"), "withdrawn"),
        (lambda town, it: ask(town.hq, "lock"), "overtaken"),
    ],
)
def test_an_unplugged_key_box_opens_on_its_return_only_if_the_request_still_stands(
    town, shelter, board, box, deliver, meanwhile, expected
):
    board.unplug()
    message = ask(town.hq, "unlock")
    assert deliver(message, box) == "delayed"
    town.advance(seconds=2)
    meanwhile(town, message.document_id)
    town.carry(town.hq, shelter)
    board.plug()
    box.step(2)
    assert outcome(shelter, message.distribution_id) == expected
    assert board.heard().count(ON) == (expected == "done")


def test_a_request_from_before_the_node_or_its_lock_opens_nothing(town, shelter, board):
    message = ask(town.hq, "unlock")
    town.carry(town.hq, shelter)
    assert outcome(shelter, message.distribution_id) == "no_device"
    town.advance(minutes=1)
    late = town.add("shelter", "末吉公民館")
    for node in (shelter, late):
        kept = Kept(node, Lock(port=board.port))
        api.receive_alert(node, town.export(message))
        kept.step()
        assert outcome(node, message.distribution_id) == "too_early"
    assert ON not in board.heard()


def test_what_hq_only_passed_on_opens_nothing_even_once_hq_revises_it(town, board, box, deliver):
    message = foreign(town)
    assert deliver(message, box) == "relayed"
    assert deliver(update(town.hq, message.document_id, text="追記").message, box) == "relayed"
    assert board.heard() == []


def test_where_relayed_requests_are_allowed_a_second_import_or_revision_does_not_repeat(
    town, shelter, board, deliver
):
    kept = Kept(shelter, Lock(port=board.port, relayed=True))
    base = operating.draft_operation(town.hq, "unlock", api.Request()).message
    assert deliver(foreign(town, base), kept) == "done"
    town.advance(minutes=1)
    deliver(foreign(town, base), kept)
    again = foreign(town, base, revision=2, type="update", issued=town.hq.now().wall)
    assert deliver(again, kept) == "repeat"
    assert board.heard().count(ON) == 1


def test_each_operation_of_a_foreign_message_goes_by_its_own_consumer(
    town, shelter, board, deliver
):
    kept = Kept(shelter, Lock(port=board.port, relayed=True), Light(port=board.port, channel=2))
    message = foreign(
        town,
        consumers=(Consumer("1", (shelter.id,)), Consumer("2", ("916",))),
        operations=(Operation(("2",), (UNLOCK,)), Operation(("1",), (LIGHT_ON,))),
    )
    board.heard()
    assert deliver(message, kept) == "done"
    assert board.heard() == [SECOND_ON]


@pytest.mark.parametrize("is_plugged", [True, False])
def test_tasks_run_in_order_and_an_unplugged_device_holds_up_no_other(
    town, shelter, board, deliver, is_plugged
):
    lock = Lock(port=board.port if is_plugged else f"{board.port}-gone", relayed=True)
    kept = Kept(shelter, Light(port=board.port, channel=2), lock)
    board.heard()
    tasks = (UNLOCK, Task(report="state"), LIGHT_ON)
    deliver(foreign(town, operations=(Operation(("1",), tasks),)), kept)
    kept.step()
    assert board.heard() == [ON] * is_plugged + [SECOND_ON]


def test_a_door_held_open_is_kept_so_but_never_reopened_after_a_late_lock(
    town, shelter, board, deliver
):
    door = Lock(port=board.port, seconds=0)
    kept = Kept(shelter, door)
    deliver(ask(town.hq, "unlock"), kept)
    kept.posts[0].leave()
    kept = Kept(shelter, door)
    assert board.heard() == [OFF, ON, ON]
    message = ask(town.hq, "lock")
    town.advance(hours=4)
    assert deliver(message, kept) == "expired"
    Kept(shelter, door)
    assert board.heard() == []


def test_a_receiver_is_tuned_at_the_set_time_and_once(town, shelter, tmp_path, deliver):
    words, runs = recorder(tmp_path / "runs")
    kept = Kept(shelter, FmReceiver(command=(*words, "{megahertz}M")))
    assert deliver(ask(town.hq, "tune", "８１．３MHz", at="18:00"), kept) == "waiting"
    town.advance(hours=9)
    kept.step(2)
    assert runs() == [[["81.3M"], {"version": 1, "event": "tune", "megahertz": 81.3}]]
    assert api.list_alerts(shelter)[0].wording("en").text == "Tune your radio to FM 81.3 MHz."


@pytest.mark.parametrize("text", ["75.9", "108.1", "81.35", "nan", "-81", ""])
def test_a_frequency_outside_the_band_is_refused(hq, text):
    with pytest.raises(Refusal, match="not an FM frequency"):
        ask(hq, "tune", text)


def test_a_request_dated_by_a_wrong_clock_neither_runs_nor_blocks_the_next(
    town, shelter, board, box, deliver
):
    town.hq.read_clock.set(START + timedelta(days=300))
    wrong = ask(town.hq, "lock")
    town.hq.read_clock.set(START)
    assert [deliver(it, box) for it in (wrong, ask(town.hq, "unlock"))] == ["misdated", "done"]


def test_notify_is_for_the_mail_sender_and_asks_for_a_report(hq, box, deliver):
    message = ask(hq, "notify")
    assert message.operations == (Operation(("1",), (Task("postNotification"),)),)
    assert message.consumers == (Consumer("1", consumer_class="automaticMailSender"),)
    assert {it.report for it in message.recipients} == {True}
    assert deliver(message, box) is None
