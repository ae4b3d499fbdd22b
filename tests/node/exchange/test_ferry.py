import errno
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from dtn import bundle, folder, forwarding
from dtn.folder import Folder
from kit import node as api
from kit.alerts import formats
from kit.node import Refusal, log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.messaging import message_store
from kit.trust import roster
from kit.trust.roster import Entry, Revocation
from tests.town import bundle_files, roll, titles


def holding(stick, text):
    [file] = [file for file in bundle_files(stick) if text.encode() in file.read_bytes()]
    return file


def snapshot(stick):
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in bundle_files(stick)}


def waiting(*nodes):
    return [api.read_status(node).waiting for node in nodes]


@pytest.fixture
def stick(town, hq, shelter):
    """HQ's stick, with two notices."""
    for title in ("給水", "炊き出し"):
        api.send_notice(hq, title, "本文")
    return town.carry(hq)


def test_files_never_change_and_a_second_sync_does_nothing(town, hq, shelter, ferry, stick):
    for node in (shelter, ferry, hq):
        before = snapshot(stick)
        town.advance(minutes=1)
        api.sync_folder(node, stick)
        assert before.items() <= snapshot(stick).items()
        again = api.sync_folder(node, stick)
        assert (again.taken, again.given) == (0, 0)


def test_two_sticks_can_be_copied_together(town, hq, shelter):
    second = town.add("shelter", "末吉公民館")
    town.advance(minutes=1)
    for node in (shelter, second):
        api.check_in(node, "見本")
    one, other = town.carry(shelter), town.carry(second)
    before = snapshot(one)
    shutil.copytree(other, one, dirs_exist_ok=True)
    assert all(file.read_bytes() == data for file, (data, _) in before.items())
    assert api.sync_folder(hq, one).refused == ()
    assert roll(hq) == [("三根小学校", "見本", True), ("末吉公民館", "見本", True)]


def test_a_ferry_carries_for_a_shelter_enrolled_after_it_left_hq(town, hq, ferry):
    late = town.add("shelter", "末吉公民館")
    api.check_in(late, "見本")
    town.carry(late, ferry)
    town.carry(ferry, hq)
    assert len(roll(hq)) == 1


def test_waiting_falls_only_as_receipts_come_back(town, hq, shelter, ferry):
    second = town.add("shelter", "末吉公民館")
    api.send_notice(hq, "給水", "本文")
    api.check_in(shelter, "見本")
    town.carry(hq, shelter, ferry)
    assert waiting(hq, shelter, ferry) == [1, 1, 2]
    town.carry(ferry, hq, ferry)
    assert waiting(hq, shelter, ferry) == [1, 1, 1]
    town.carry(ferry, second, shelter, hq, ferry)
    assert waiting(hq, shelter, ferry) == [0, 0, 0]


def test_a_receipt_from_anyone_but_hq_does_not_clear_a_roll(town, shelter, ferry):
    api.check_in(shelter, "見本")
    [entry] = outbox.stored(shelter, Service.ROLL)
    outbox.post(ferry, Service.RECEIPTS, b'{"epoch":1,"subjects":["%b"]}' % entry.subject.encode())
    town.carry(ferry, shelter)
    assert waiting(shelter) == [1]


def altered_with_good_crcs(data):
    true = bundle.decode(data)
    payload = true.payload.data.replace("給水".encode(), "断水".encode())
    return bundle.encode(forwarding.originate(true.primary, payload))


def redated(data):
    true = bundle.decode(data)
    return bundle.encode(replace(true, primary=replace(true.primary, created=1)))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[: len(data) // 2], "half-written"),
        (lambda data: b"", "half-written"),
        (lambda data: bytes(len(data)), "not a bundle"),
        (lambda data: data.replace("給水".encode(), "断水".encode()), "CRC"),
        (altered_with_good_crcs, "signature does not match"),
        (redated, "signature does not match"),
    ],
)
def test_a_bad_file_is_named_the_rest_go_through_and_hq_mends_it(hq, shelter, stick, damage, cause):
    file = holding(stick, "給水")
    file.write_bytes(damage(file.read_bytes()))
    for _ in range(2):
        [refusal] = api.sync_folder(shelter, stick).refused
        assert str(refusal).startswith(str(file))
        assert cause in str(refusal)
    assert titles(shelter) == ["炊き出し"]
    assert [line.phrase for line in log.read_log(shelter)].count(refusal.phrase) == 1

    mending = api.sync_folder(hq, stick)
    assert (len(mending.mended), mending.refused) == (1, ())
    assert api.sync_folder(shelter, stick).refused == ()
    assert sorted(titles(shelter)) == ["炊き出し", "給水"]


def test_another_towns_bundles_are_refused_kept_out_and_left_alone(
    other_town, town, shelter, stick
):
    api.send_notice(other_town.hq, "よその町", "本文")
    api.sync_folder(other_town.hq, stick)
    refused = api.sync_folder(shelter, stick).refused
    assert {"another town" in str(refusal) for refusal in refused} == {True}
    assert sorted(titles(shelter)) == ["炊き出し", "給水"]
    assert holding(stick, "よその町")
    assert not any(
        "よその町".encode() in file.read_bytes() for file in bundle_files(town.carry(shelter))
    )


def test_a_node_cannot_write_the_roster_or_a_message_or_a_roll_beyond_its_role(
    town, hq, shelter, ferry
):
    outbox.post(ferry, Service.ROSTER, roster.encode(Entry(9, 1, Revocation(shelter.id))))
    outbox.post(ferry, Service.ROLL, b"")
    stick = town.carry(ferry)
    Folder(stick).write(outbox.sign(ferry, Service.MESSAGES, b"<EDXLDistribution/>"))
    causes = [refusal.phrase.values["cause"].key for refusal in api.sync_folder(hq, stick).refused]
    assert causes == ["trust.not_hq", "trust.unsigned", "trust.wrong_role"]
    assert hq.roster.revoked == set()


def test_a_sender_that_is_not_on_the_roster_is_refused(town, other_town, hq):
    stranger = other_town.add("shelter", "よそ")
    stranger.hq_id = hq.id
    stick = town.path()
    Folder(stick).write(outbox.sign(stranger, Service.ROLL, b""))
    [refusal] = api.sync_folder(hq, stick).refused
    assert "not on this node's roster" in str(refusal)


def test_a_kind_of_bundle_from_a_later_release_is_carried(town, hq, ferry):
    stick, new_kind = town.path(), outbox.sign(hq, "later", b"?")
    Folder(stick).write(new_kind)
    assert api.sync_folder(ferry, stick).refused == ()
    assert new_kind.key in map(folder.claimed_key, bundle_files(town.carry(ferry)))


def test_a_newer_folder_layout_is_named(shelter, stick):
    (stick / "tasuki-v2").mkdir()
    [refusal] = api.sync_folder(shelter, stick).refused
    assert "tasuki-v2: A newer Tasuki" in str(refusal)
    assert len(titles(shelter)) == 2


def test_a_full_stick_still_delivers_and_loses_nothing(town, hq, shelter, stick, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    api.check_in(shelter, "見本")
    with monkeypatch.context() as patch:
        patch.setattr("dtn.durable.write", full)
        with pytest.raises(Refusal, match=r"Took 3 in.*disk is full"):
            api.sync_folder(shelter, stick)
    assert len(titles(shelter)) == 2
    town.carry(shelter, hq)
    assert len(roll(hq)) == 1


def test_a_failure_while_taking_a_roll_leaves_it_to_be_taken_again(town, hq, shelter, monkeypatch):
    def cut(*_):
        raise KeyboardInterrupt

    api.check_in(shelter, "見本")
    stick = town.carry(shelter)
    with monkeypatch.context() as patch:
        patch.setattr("dtn.store.Store.put", cut)
        with pytest.raises(KeyboardInterrupt):
            api.sync_folder(hq, stick)
    assert roll(hq) == []
    api.sync_folder(hq, stick)
    assert len(roll(hq)) == 1


@pytest.mark.parametrize("where", ["old stick/tasuki-v1", "tasuki-v1 2", "a/b/tasuki-v1 - コピー"])
def test_a_stick_copied_in_by_a_file_manager_is_read(town, shelter, stick, where):
    shutil.copytree(stick / "tasuki-v1", (other := town.path()) / where)
    api.sync_folder(shelter, other)
    assert len(titles(shelter)) == 2


def test_an_unreadable_directory_is_named_and_the_rest_are_read(shelter, stick, monkeypatch):
    (broken := stick / "tasuki-v1/0-broken").mkdir()
    iterdir = Path.iterdir

    def failing(path):
        if path == broken:
            raise OSError(errno.EIO, "Input/output error")
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", failing)
    [refusal] = api.sync_folder(shelter, stick).refused
    assert ("0-broken" in str(refusal), len(titles(shelter))) == (True, 2)


def test_a_file_where_a_directory_should_be_does_not_stop_the_writing(town, hq, shelter):
    (stick := town.path()).mkdir()
    (stick / "tasuki-v1").write_text("what a disk repair left")
    api.send_notice(hq, "給水", "本文")
    for node in (hq, shelter):
        api.sync_folder(node, stick)
    assert titles(shelter) == ["給水"]


def test_a_changed_hop_count_stops_nothing(town, shelter, ferry, stick):
    file = holding(stick, "給水")
    changed = replace(folder.read(file), extensions=(bundle.Block(10, 3, b"\x82\x01\x01"),))
    file.write_bytes(bundle.encode(changed))
    api.sync_folder(ferry, stick)
    town.carry(ferry, shelter)
    assert "給水" in titles(shelter)


def test_a_ferry_carries_a_message_that_it_cannot_read_and_reads_it_once_updated(
    town, shelter, ferry, stick, monkeypatch
):
    def unreadable(_):
        raise Refusal("alert.other_edxl")

    with monkeypatch.context() as older_release:
        older_release.setattr(formats, "read", unreadable)
        older_release.setattr(message_store, "_code_version", lambda: "older")
        assert api.sync_folder(ferry, stick).refused == ()
        assert titles(ferry) == []
        onward = town.carry(ferry)
    api.sync_folder(shelter, onward)
    assert len(titles(shelter)) == len(titles(ferry)) == 2
