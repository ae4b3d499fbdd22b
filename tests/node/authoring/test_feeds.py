import gzip
import os
import pty
import queue
import socket
import sqlite3
import threading
import tty
from contextlib import contextmanager

import pytest

from kit import node as api
from kit.node import Refusal, database, log, settings
from kit.node.authoring import feeds
from kit.node.messaging import message_store, news
from kit.node.settings import Feed
from tests import files
from tests.command import eventually
from tests.town import states, telegram, titles

ADVISORY = telegram({"320": "62"})
RAIN = files.weather(files.NEW_RAIN, ["43"])


def framed(data, kind=b"BI"):
    return b"%08d%b%b" % (len(data), kind, data)


@pytest.fixture
def follow(hq):
    @contextmanager
    def run(source, **options):
        told = queue.Queue()

        def until(key):
            while (said := told.get(timeout=60)).key != key:
                pass
            return said.say("en")

        with feeds.running(hq, [Feed(str(source), **options)], told.put):
            yield until

    return run


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def test_a_folders_files_are_relayed_and_a_bad_one_stops_nothing(
    town, hq, shelter, follow, tmp_path
):
    (folder := tmp_path / "in").mkdir()
    (folder / "bad.xml").write_bytes(b"\0\1")
    (folder / "later.xml.part").write_bytes(ADVISORY)
    with follow(folder) as until:
        assert "bad.xml" in until("file.about")
        (folder / os.fsdecode(b"\x91\xe5\x89J.gz")).write_bytes(gzip.compress(RAIN))
        until("feed.relayed")
    town.carry(hq, shelter)
    assert (titles(shelter), api.list_alerts(hq)[0].via) == (["東京都の警報"], ("feed",))


def test_a_file_that_was_half_written_is_taken_once_whole_and_not_again_after_a_restart(
    hq, follow, tmp_path
):
    (folder := tmp_path / "in").mkdir()
    with follow(folder) as until:
        (folder / "a.xml").write_bytes(ADVISORY[:200])
        until("file.about")
        (folder / "a.xml").write_bytes(ADVISORY)
        until("feed.relayed")
        (folder / "bad.xml").write_bytes(b"bad")
        until("file.about")
    with follow(folder) as until:
        (folder / "worse.xml").write_bytes(b"")
        assert "worse.xml" in until("file.about")


def test_only_the_chosen_kinds_are_relayed_but_any_ending_gets_through(town, hq, follow, tmp_path):
    town.issue(ADVISORY)
    (folder := tmp_path / "in").mkdir()
    (folder / "1.xml").write_bytes(files.cap("a"))
    (folder / "2.xml").write_bytes(files.weather(files.NEW_RAIN, ["33"], status="試験"))
    (folder / "3.xml").write_bytes(telegram({"320": "60"}, info_type="訂正"))
    with follow(folder, relay=("weather",)) as until:
        until("feed.relayed")
    assert states(hq) == ["lifted"]
    assert [line.phrase.key for line in log.read_log(hq)].count("log.not_relayed") == 2


def test_a_missing_folder_is_named_and_followed_once_it_is_there(hq, follow, tmp_path):
    with follow(tmp_path / "stick") as until:
        until("feed.closed")
        (tmp_path / "stick").mkdir()
        (tmp_path / "stick/a.xml").write_bytes(ADVISORY)
        until("feed.relayed")


def test_a_quiet_feed_is_said_to_be_so_even_when_nothing_is_running(town, hq, follow, tmp_path):
    with follow(tmp_path, quiet_minutes=10) as until:
        until("feed.opened")
        assert not api.read_status(hq).feeds[0].quiet
        town.advance(minutes=10)
        until("feed.is_quiet")
        (tmp_path / "a.xml").write_bytes(ADVISORY)
        until("feed.heard_again")
    town.advance(minutes=10)
    assert api.read_status(hq).feeds[0].quiet


def test_a_feed_is_in_order_only_while_something_follows_it(hq, follow, tmp_path):
    with follow(tmp_path, quiet_minutes=0) as until:
        until("feed.opened")
        assert api.read_status(hq).feeds[0].trouble is None
    assert api.read_status(hq).feeds[0].trouble.key == "feed.is_closed"


def test_a_mistyped_host_is_reported_as_a_closed_feed(follow):
    with follow("tcp://127.0.0..1:9000") as until:
        assert "127.0.0..1" in until("feed.closed")


def test_a_receiver_that_hq_dials_is_answered_and_dialled_again(hq, follow):
    with socket.create_server(("127.0.0.1", 0)) as receiver:
        receiver.settimeout(60)
        with follow(f"tcp://127.0.0.1:{receiver.getsockname()[1]}") as until:
            with receiver.accept()[0] as line:
                line.sendall(framed(b"chk", b"EN") + framed(ADVISORY) + framed(RAIN)[:99])
                assert line.recv(13) == b"00000003ENCHK"
            until("feed.closed")
            with receiver.accept()[0] as line:
                line.sendall(framed(b"<broken") + framed(gzip.compress(RAIN)))
                until("feed.relayed")
    assert len(titles(hq)) == 2


@pytest.mark.parametrize(("allow", "taken"), [("127.0.0.0/8", 1), ("127.0.0.2", 0)])
def test_only_an_allowed_address_can_call_hq(hq, follow, allow, taken):
    port = free_port()
    with follow(f"listen://127.0.0.1:{port}", allow=(allow,)) as until:
        until("feed.opened")
        with socket.create_connection(("127.0.0.1", port), 60) as line:
            try:
                line.sendall(framed(ADVISORY) + framed(b"chk", b"EN"))
                answer = line.recv(13)
            except ConnectionError:
                answer = b""
    assert (len(titles(hq)), bool(answer)) == (taken, bool(taken))


def test_a_serial_line_recovers_from_noise_and_from_a_frame_cut_short(hq, follow):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    try:
        with follow(f"serial://{os.ttyname(theirs)}") as until:
            until("feed.opened")
            os.write(ours, b"\xff\xfe" + framed(RAIN)[:-50] + framed(ADVISORY))
            assert "表題" in until("feed.relayed")
            os.write(ours, b"00900000BI<" + framed(RAIN))
            assert "東京都" in until("feed.relayed")
    finally:
        os.close(ours)
        os.close(theirs)


def test_a_feed_is_hqs_alone_and_a_wrong_one_is_named(hq, shelter):
    for node, source, cause in ((shelter, "in", "Only HQ"), (hq, "http://a", "not a feed")):
        with pytest.raises(Refusal, match=cause), feeds.running(node, [Feed(source)], print):
            pass
    (hq.home / "tasuki.toml").write_text('[[feeds]]\nsource = "in"\nrelay = ["tsunami", "tunami"]')
    with pytest.raises(Refusal, match="tunami"):
        settings.load(hq.home)


@pytest.fixture
def full_disk(monkeypatch):
    """While it is set."""

    @contextmanager
    def failing(db):
        with transaction(db):
            yield
            if is_full.is_set():
                error = sqlite3.OperationalError("database or disk is full")
                error.sqlite_errorcode = sqlite3.SQLITE_FULL
                raise error

    transaction, is_full = database.transaction, threading.Event()
    monkeypatch.setattr(database, "transaction", failing)
    monkeypatch.setattr(feeds, "_RETRY_SECONDS", 0.1)
    return is_full


@contextmanager
def pushed_at_a_full_disk(follow, full_disk, *telegrams):
    port = free_port()
    with follow(f"listen://127.0.0.1:{port}") as until:
        until("feed.opened")
        full_disk.set()
        with socket.create_connection(("127.0.0.1", port), timeout=10) as line:
            line.sendall(b"".join(map(framed, telegrams)) + framed(b"chk", b"EN"))
            assert line.recv(99) == framed(b"CHK", b"EN")
            assert "disk is full" in until("air.trying_again")
        yield


def test_a_telegram_that_comes_while_the_disk_is_full_is_shown_and_goes_out_later(
    hq, follow, full_disk
):
    with pushed_at_a_full_disk(follow, full_disk, ADVISORY):
        assert ([it.state for it in news.read(hq).alerts], states(hq)) == (["in_force"], [])
        full_disk.clear()
        eventually(lambda: states(hq) == ["in_force"])


def test_only_the_latest_wait_for_a_full_disk(hq, follow, full_disk, monkeypatch):
    monkeypatch.setattr(feeds, "_MOST_WAITING_BYTES", 2 * len(ADVISORY))
    three = [telegram({"320": "62"}, event=it, headline=it) for it in "123"]
    with pushed_at_a_full_disk(follow, full_disk, *three):
        full_disk.clear()
        eventually(lambda: len(message_store.load(hq)) >= 2)
    assert sorted(it.headline for it in message_store.load(hq)) == ["2", "3"]
