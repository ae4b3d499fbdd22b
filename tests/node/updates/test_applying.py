"""From a whole update to a verdict. The restart itself is played by hand."""

import errno
import itertools
import os
import shutil
from contextlib import nullcontext, suppress

import pytest

from dtn import durable
from kit import node as api
from kit.node import log, settings
from kit.node.air import health, signals
from kit.node.equipment.health import Health
from kit.node.membership import backups
from kit.node.reporting import parts
from kit.node.updates import (
    catalogue,
    handover,
    launching,
    migrations,
    rehearsal,
    releases,
    trials,
    wheels,
)
from kit.words import Phrase, Refusal
from tests.node.air.station import ADVISORY, LIFTED, WARNING, logged
from tests.node.updates.workshop import send_update, states, updater, wheel
from tests.town import admit, roll, send, telegram

READY, APPLIED, HELD = ("ready", "run"), ("applied", None), ("held", "warning")
AFTERMATH = ("held", "aftermath")
SLOWER = "[signage]\nseconds = 20"


@pytest.fixture(autouse=True)
def rehearsed(monkeypatch):
    """test_rehearsal.py runs real ones."""
    calls = []
    monkeypatch.setattr(rehearsal, "rehearse", lambda node, code, stop: bool(calls.append(code)))
    return calls


def deliver(town, node, content):
    header = send_update(town, content)
    town.carry(town.hq, node)
    return header


def restart(node):
    """As far as the exec. The process on trial then dies, unless a test confirms it."""
    (it := updater(node)).look(node)
    try:
        it.finish()
    except launching.Restart as asked:
        os.close(asked.plan["lock"])
        return asked.plan
    return None


def apply(node):
    assert restart(node)
    trials.confirm(node, trials.read(node.home))


def migrate(node):
    node.db.executescript("CREATE TABLE later (x); CREATE INDEX later_log ON log (unix_ms);")
    node.db.execute("INSERT INTO _sqlite_migrations VALUES (NULL, 'tasuki', '999', '')")


def kept(node):
    return sorted(it.name for it in (node.home / "releases").iterdir())


def free_bytes(monkeypatch, free):
    usage = shutil.disk_usage("/")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=free))


def test_settings_are_tried_and_then_stand_and_every_step_is_logged(town, shelter):
    (shelter.home / "tasuki.toml").chmod(0o600)
    deliver(town, shelter, SLOWER)
    assert "code" not in restart(shelter)
    assert states(shelter) == [("trying", None)]
    trials.confirm(shelter, trials.read(shelter.home))
    assert (states(shelter), settings.load(shelter.home).signage.seconds) == ([APPLIED], 20)
    assert (shelter.home / "tasuki.toml").stat().st_mode & 0o777 == 0o600
    steps = [it.split()[0] for it in logged(shelter) if "(update " in it]
    assert steps == ["Began", "Received", "Restarting", "Applied"]
    assert restart(shelter) is None


def test_settings_that_change_nothing_need_no_restart(town, shelter):
    deliver(town, shelter, "[ferry]\npeers = []")
    assert (restart(shelter), states(shelter)) == (None, [APPLIED])


def test_a_late_update_sets_only_what_no_later_one_has(town, hq, shelter):
    send_update(town, "[signage]\nseconds = 20\nchime = false")
    late = town.carry(hq)
    hq.store.retire(f"update:{catalogue.read(hq)[0].header.id}")
    deliver(town, shelter, "[signage]\nseconds = 30")
    apply(shelter)
    api.sync_folder(shelter, late)
    apply(shelter)
    signage = settings.load(shelter.home).signage
    assert (signage.seconds, signage.chime) == (30, False)


def test_settings_that_do_not_start_are_undone_to_the_byte_and_not_tried_again(town, shelter):
    (file := shelter.home / "tasuki.toml").write_bytes(own := "# 体育館\r\n".encode("cp932"))
    deliver(town, shelter, SLOWER)
    restart(shelter)
    trials.note_failure(shelter.home, "the port is in use")
    assert "the port is in use" in trials.settle(shelter.home).say("en")
    assert (file.read_bytes(), states(shelter)) == (own, [("rolled_back", "did_not_start")])
    assert restart(shelter) is None


def test_a_store_limit_that_would_keep_out_every_later_update_is_refused(town, shelter):
    shelter.remember("bulk", "x" * 2**21)
    shelter.db.execute("PRAGMA wal_checkpoint")
    deliver(town, shelter, "[ferry]\nstore_megabytes = 33")
    assert (restart(shelter), states(shelter)) == (None, [("refused", "bad_settings")])


def test_a_tuner_is_not_taken_off_the_channel_that_hq_is_heard_on(town, shelter):
    tuner = f'[[tuners]]\nsource = "{(source := "{channel}.ts")}"\n'
    (shelter.home / "tasuki.toml").write_text(tuner)
    health.Gauge(shelter, "tuner", source).well(channel="27")
    deliver(town, shelter, f"{tuner}channels = [28]")
    assert (restart(shelter), states(shelter)) == (None, [("refused", "bad_settings")])
    deliver(town, shelter, f"{tuner}channels = [27, 28]")
    assert restart(shelter)


def test_a_persons_own_repair_is_not_undone(town, shelter):
    deliver(town, shelter, SLOWER)
    restart(shelter)
    (shelter.home / "tasuki.toml").write_text("signage.seconds = 7")
    trials.settle(shelter.home)
    assert settings.load(shelter.home).signage.seconds == 7


def test_a_slip_in_the_nodes_own_file_holds_every_restart(town, shelter):
    deliver(town, shelter, wheel())
    (shelter.home / "tasuki.toml").write_text("[web")
    assert (restart(shelter), states(shelter)) == (None, [("held", "own_settings")])


@pytest.mark.parametrize("content", [SLOWER, wheel()], ids=["settings", "wheel"])
@pytest.mark.parametrize("grade", [WARNING, ADVISORY])
def test_a_warning_holds_it_until_the_lift_has_been_heard(
    town, hq, shelter, rehearsed, content, grade
):
    town.issue(telegram({"320": grade}))
    deliver(town, shelter, content)
    assert (restart(shelter), states(shelter), rehearsed) == (None, [HELD], [])
    assert any(it.startswith("Holding") for it in logged(shelter))
    town.advance(minutes=5)
    town.issue(telegram({"320": LIFTED}, at=hq.now().wall))
    town.carry(hq, shelter)
    assert (restart(shelter), states(shelter)) == (None, [AFTERMATH])  # the all-clear is sounding
    town.advance(minutes=10)
    assert restart(shelter)


def test_no_node_restarts_in_the_minutes_after_a_warning_expires(town, hq, shelter):
    town.issue(telegram({"320": WARNING}, status="訓練"))
    deliver(town, shelter, SLOWER)
    [alert] = api.list_alerts(shelter)
    town.advance(seconds=(alert.end - shelter.now().surely).total_seconds() + 60)
    assert states(shelter) == [AFTERMATH]
    town.advance(minutes=10)
    assert states(shelter) == [READY]


def test_a_drill_and_an_unsigned_signal_hold_it_too(town, hq, shelter, second):
    deliver(town, second, SLOWER)
    signals.hear(second, "analogue", 2)
    town.issue(telegram({"320": WARNING}, status="訓練"))
    town.carry(hq, shelter)
    assert states(shelter) == states(second) == [HELD]


def test_a_notice_and_another_coasts_warning_do_not(town, hq, shelter):
    send(hq, title="給水", text="本文")
    town.issue(telegram({"100": WARNING}))
    deliver(town, shelter, SLOWER)
    assert states(shelter) == [READY]


def test_an_order_for_a_set_time_holds_it_once_that_is_near(town, hq, shelter, districts):
    send(hq, "evacuate", hazard="flood", districts=["all"], at="10:00")
    deliver(town, shelter, SLOWER)
    assert states(shelter) == [READY]
    town.advance(minutes=55)
    assert states(shelter) == [HELD]


def test_a_warning_during_the_rehearsal_stops_no_screen(town, hq, shelter, monkeypatch):
    def warned_meanwhile(*_):
        town.issue(telegram({"320": WARNING}))
        town.carry(hq, shelter)

    monkeypatch.setattr(rehearsal, "rehearse", warned_meanwhile)
    deliver(town, shelter, wheel())
    (it := updater(shelter)).look(shelter)
    assert not it._stop.is_set()
    assert states(shelter) == [HELD]


def test_a_warning_at_the_last_instant_has_the_node_serve_on_unchanged(town, hq, shelter):
    deliver(town, shelter, SLOWER)
    (it := updater(shelter)).look(shelter)
    assert it._stop.is_set()
    town.issue(telegram({"320": WARNING}))
    town.carry(hq, shelter)
    assert it.finish()
    assert not it._stop.is_set()
    assert (states(shelter), settings.load(shelter.home).signage.seconds) == ([HELD], 12)


def test_a_wheel_is_unpacked_under_the_home_and_no_older_or_equal_one_follows(town, shelter):
    deliver(town, shelter, wheel("9.10"))
    assert restart(shelter)["code"] == str(shelter.home / "releases/9.10")
    assert releases.current(shelter.home) is None
    trials.confirm(shelter, trials.read(shelter.home))
    assert releases.current(shelter.home) == "9.10"
    assert handover.may_reopen(shelter)
    for version in ("9.9", "9.10.0"):
        deliver(town, shelter, wheel(version))
        assert (restart(shelter), states(shelter)[-1]) == (None, ("refused", "not_newer"))
    assert sum(it.startswith("Refused") for it in logged(shelter)) == 2


def test_two_releases_are_kept(town, shelter):
    for version in ("9.0", "9.1", "9.2"):
        deliver(town, shelter, wheel(version))
        apply(shelter)
    assert kept(shelter) == ["9.1", "9.2", "current.json"]


def test_a_node_checks_its_own_libraries(town, shelter, monkeypatch):
    deliver(town, shelter, wheel(about="Requires-Dist: click>=8\n"))
    monkeypatch.setattr(wheels, "_is_met", lambda need: False)
    assert (restart(shelter), states(shelter)) == (None, [("refused", "lacks")])


def test_a_wheel_that_failed_is_not_tried_though_hq_sends_it_again(town, shelter):
    deliver(town, shelter, same := wheel())
    restart(shelter)
    trials.note_failure(shelter.home, "")
    trials.settle(shelter.home)
    assert kept(shelter) == []
    deliver(town, shelter, same)
    assert (restart(shelter), states(shelter)[-1]) == (None, ("refused", "failed_before"))
    deliver(town, shelter, wheel(files={"kit/mended.py": ""}))
    assert restart(shelter)


def test_going_back_from_a_migration_keeps_the_check_ins_made_since(town, hq, shelter):
    admit(shelter, "見本 太郎")
    deliver(town, shelter, wheel())
    restart(shelter)
    migrate(shelter)
    log.write(shelter, Phrase("later.news", {"count": 1}))
    admit(shelter, "見本 花子")  # at a desk that has been open all along
    with pytest.raises(Refusal, match="A newer Tasuki"):
        api.open_home(shelter.home)
    handover.arrive(shelter.home, lambda said: None)
    admit(shelter, "見本 次郎")
    with api.open_home(shelter.home, read_clock=shelter.read_clock) as reopened:
        assert any("later.news" in it for it in logged(reopened))
        town.carry(reopened, hq)
    assert len(roll(hq)) == 3


@pytest.mark.parametrize("key", ["later.news", "update.log_sent"], ids=["new", "reworded"])
def test_what_a_good_release_said_can_be_shown_by_an_open_desk_or_after_a_restore(shelter, key):
    said = Phrase("update.said", {"text": Phrase(key, {"count": 7})})
    log.write(shelter, said)
    parts.note_modem_fault(shelter, said)
    assert logged(shelter)[-1] == parts.modem_fault(shelter).say("en") == f"{key} (7)"
    assert key in Health("lamp", "lamp", "faulty", said).line.say("ja")


def test_one_unexplained_death_is_forgiven_and_a_second_is_not(town, shelter):
    deliver(town, shelter, wheel())
    for state in (READY, ("rolled_back", "cut")):
        assert restart(shelter)
        trials.settle(shelter.home)
        assert states(shelter) == [state]


def test_no_other_process_disturbs_a_trial_or_begins_another(town, shelter):
    deliver(town, shelter, SLOWER)
    restart(shelter)
    lock = releases.lock(shelter.home)
    handover.arrive(shelter.home, lambda said: None)
    assert (restart(shelter), states(shelter)) == (None, [("trying", None)])
    os.close(lock)


class PowerCut(BaseException):
    pass


@pytest.mark.parametrize("content", [SLOWER, wheel()], ids=["settings", "wheel"])
@pytest.mark.parametrize("fails", [False, True], ids=["starts", "fails"])
def test_after_a_power_cut_at_any_step_it_is_wholly_done_or_undone(
    town, shelter, monkeypatch, content, fails
):
    deliver(town, shelter, content)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)

    def play(node):
        if restart(node) and isinstance(content, bytes):
            migrate(node)
        if fails and trials.read(node.home):
            trials.note_failure(node.home, "")
            trials.settle(node.home)
        elif trial := trials.read(node.home):
            trials.confirm(node, trial)

    for cut_at in itertools.count():
        node, steps, was_cut = town.copy(shelter), itertools.count(), True

        def cutting(change, steps=steps, cut_at=cut_at):
            def cut(*values, **options):
                if next(steps) >= cut_at:  # so that no `finally` tidies up either
                    raise PowerCut
                return change(*values, **options)

            return cut

        with monkeypatch.context() as power, suppress(PowerCut):
            for name in ("replace", "rename", "unlink", "rmdir"):
                power.setattr(os, name, cutting(getattr(os, name)))
            power.setattr(log, "write", cutting(log.write))
            power.setattr(releases, "lock", lambda home: os.open(os.devnull, os.O_RDONLY))
            durable.make_directory(node.home / "releases")
            play(node)
            was_cut = False
        is_released = releases.current(node.home) is not None
        if is_released:  # what that release would do as it starts
            monkeypatch.setattr(trials, "open_home", lambda home, node=node: nullcontext(node))
        trials.settle(node.home)
        monkeypatch.setattr(trials, "open_home", api.open_home)
        is_changed = is_released or settings.load(node.home).signage.seconds == 20
        [(state, _)] = states(node)
        assert state in (["applied"] if is_changed else ["ready", "rolled_back"]), cut_at
        assert ("later" in migrations.shape(node.home).objects) == is_released
        if state == "ready":
            play(node)
        assert states(node)[0][0] == ("rolled_back" if fails else "applied"), cut_at
        if not was_cut:
            break
    assert cut_at > 8


def test_a_full_disk_holds_it_and_blames_no_release(town, shelter, monkeypatch):
    deliver(town, shelter, wheel())
    free_bytes(monkeypatch, 2**20)
    assert (restart(shelter), states(shelter)) == (None, [("held", "disk")])
    for _ in range(3):
        free_bytes(monkeypatch, 2**30)
        assert restart(shelter)
        free_bytes(monkeypatch, 0)
        trials.note_failure(shelter.home, "The disk is full.")
        trials.settle(shelter.home)
        assert states(shelter) == [("held", "disk")]


@pytest.mark.parametrize("content", [SLOWER, wheel()], ids=["settings", "wheel"])
def test_a_disk_that_fills_at_any_write_leaves_the_node_as_it_was(
    town, shelter, monkeypatch, content
):
    deliver(town, shelter, content)
    write = durable.write
    for full_at in itertools.count():

        def filling(*values, writes=itertools.count(), full_at=full_at):  # noqa: B008
            if next(writes) >= full_at:
                raise OSError(errno.ENOSPC, "")
            write(*values)

        monkeypatch.setattr(durable, "write", filling)
        with suppress(OSError):
            if restart(shelter):
                break
        assert (states(shelter), kept(shelter)) == ([READY], [])
        assert (shelter.home / "tasuki.toml").read_text() == settings.TEMPLATE
    assert full_at >= 3


@pytest.mark.parametrize("migrates", [False, True])
def test_a_restored_hq_has_its_roll_and_applies_its_release_again(town, hq, migrates):
    admit(hq, "見本 太郎")
    send_update(town, wheel())
    restart(hq)
    if migrates:
        migrate(hq)
    trials.confirm(hq, trials.read(hq.home))
    backups.back_up(hq, file := town.path(), "a passphrase")
    with backups.restore(town.path(), file, "a passphrase", read_clock=hq.read_clock) as restored:
        assert (roll(restored), states(restored)) == (roll(hq), [READY])
        apply(restored)
        assert releases.current(restored.home) == "9.0"


def test_a_migration_that_no_update_proved_harmless_is_still_refused(town, shelter):
    deliver(town, shelter, wheel())
    restart(shelter)
    migrate(shelter)
    trials.confirm(shelter, trials.read(shelter.home))
    api.open_home(shelter.home).close()
    shelter.db.execute("INSERT INTO _sqlite_migrations VALUES (NULL, 'tasuki', '1000', '')")
    with pytest.raises(Refusal, match="A newer Tasuki"):
        api.open_home(shelter.home)
