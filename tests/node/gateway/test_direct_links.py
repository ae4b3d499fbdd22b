"""Every town's links, on a gateway's one port."""

import os
import resource
import shutil
import socket
import threading
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

import pytest

from dtn.link import Identity
from kit import node as api
from kit.devices import lines
from kit.node import log, settings
from kit.node.clock import system_clock
from kit.node.exchange import activity, carrying, station
from kit.node.gateway import towns
from tests.command import eventually
from tests.node.gateway.islands import BOTH, Islands


@pytest.fixture
def islands(make_town):
    return Islands(lambda **town: make_town(make_clock=lambda *_: system_clock, **town))


@contextmanager
def listening(node, *peers):
    wanted = settings.Ferry(peers=tuple(f"127.0.0.1:{it}" for it in peers), sticks=False)
    with (
        carrying.listen("127.0.0.1:0", is_chosen=True) as door,
        carrying.running(node, door, wanted, lambda said: None, threading.Event()),
    ):
        yield door.getsockname()[1]


def sync(node, port, **options):
    return api.sync_peer(node, "127.0.0.1", port, **options)


def naming(monkeypatch, node, group):
    """Have this node's calls name another town, or like the last release none."""
    load = Identity.load

    def loaded(certificate, *rest):
        made = load(certificate, *rest)
        return replace(made, group=group) if certificate.parents[1] == node.home else made

    monkeypatch.setattr(Identity, "load", loaded)


def test_each_towns_hq_or_ferry_reaches_its_own_home(islands):
    islands.notices()
    van = islands.second.add("ferry", "配食車")
    islands.second.carry(islands.second.hq, van)
    with listening(islands.gateway) as port:
        assert sync(islands.first.hq, port).refused == sync(van, port).refused == ()
        with pytest.raises(api.Refusal, match="not a node of this town"):
            sync(islands.third().hq, port)
    assert islands.titles() == BOTH


def test_a_gateway_finds_out_whose_node_it_has_dialled_and_alarms_nobody(islands):
    islands.notices()
    with listening(islands.first.hq) as first, listening(islands.second.hq) as second:
        assert sync(islands.gateway, second).taken
        assert islands.titles() == BOTH | {"八丈町": []}
        with listening(islands.gateway, first, second):
            api.send_notice(islands.second.hq, "停電", "15時から")
            eventually(lambda: islands.titles() == BOTH | {"青ヶ島村": ["停電", "欠航"]})
    assert not [it for it in log.read_log(islands.second.hq) if "contact." in it.phrase.key]


def test_a_gateway_that_dials_a_stranger_or_as_the_wrong_town_is_told_so(islands):
    with listening(islands.third().hq) as stranger, listening(islands.first.hq) as first:
        for port, town in ((stranger, None), (first, "青ヶ島村")):
            with pytest.raises(api.Refusal, match="not a node of this town"):
                sync(islands.gateway, port, town=town)
    with pytest.raises(api.Refusal, match="refused"):
        sync(islands.gateway, first)


def test_a_caller_that_names_no_town_gets_the_first(islands, monkeypatch):
    islands.notices()
    naming(monkeypatch, islands.first.hq, None)
    with listening(islands.gateway) as port:
        sync(islands.first.hq, port)
    assert islands.titles()["八丈町"] == ["給水"]


def test_a_caller_that_names_another_town_gets_nothing_of_it(islands, monkeypatch):
    ours, theirs = islands.first.hq, islands.second.hq
    load = Identity.load

    def trusting(certificate, key, authority, group):
        if certificate.parents[1] == ours.home:
            authority = theirs.home / "keys" / "hq_certificate.pem"
            group = station.group_of(theirs)
        return load(certificate, key, authority, group)

    monkeypatch.setattr(Identity, "load", trusting)
    with listening(islands.gateway) as port, pytest.raises(api.Refusal):
        sync(ours, port)
    with islands.open() as served:
        said = [it.phrase.key for it in log.read_log(served.get(theirs.id))]
    assert said == ["contact.stranger"]


@pytest.mark.parametrize("which", ["first", "second"])
def test_towns_that_come_and_go_while_it_runs_are_followed(islands, monkeypatch, which):
    monkeypatch.setattr(towns, "_FOLLOW_MS", 0)
    leaving, third = getattr(islands, which), islands.third()

    def linked():
        return [it.name for it in activity.read(islands.gateway.home) if it.present]

    with listening(islands.gateway) as port, listening(leaving.hq, port):
        eventually(linked)
        islands.join(third)
        islands.remove(leaving)
        eventually(lambda: not linked())
        with pytest.raises(api.Refusal, match="not a node of this town"):
            sync(leaving.hq, port)
        api.send_notice(third.hq, "降灰", "15時から")
        sync(third.hq, port)
    assert islands.titles()["三宅村"] == ["降灰"]


def test_receivers_and_serial_ports_work_on_descriptors_above_1023(islands):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 2048:
        pytest.skip("this machine allows too few open files")
    with ExitStack() as stack:
        while stack.enter_context(socket.socket()).fileno() < 1024:
            pass
        server = stack.enter_context(closing(lines.Listening("127.0.0.1", 0, ["127.0.0.1"])))
        caller = stack.enter_context(closing(lines.Dialled(*server._server.getsockname())))
        caller.write(b"ping")
        assert (server.read(60), server.read(60)) == (None, b"ping")
        server.write(b"pong")
        assert caller.read(60) == b"pong"

        ours, theirs = os.openpty()
        port = stack.enter_context(closing(lines.Serial(os.ttyname(theirs), 9600)))
        port.write(b"ping")
        os.write(ours, b"pong")
        assert (os.read(ours, 9), port.read(60)) == (b"ping", b"pong")
        os.close(ours), os.close(theirs)
        with pytest.raises(OSError):
            port.read(60)


def test_a_further_towns_failing_home_ends_only_its_own_links(islands):
    islands.notices()
    with listening(islands.gateway) as port:
        sync(islands.second.hq, port)
        shutil.rmtree(islands.home_of(islands.second) / "keys")
        with pytest.raises(api.Refusal, match="島テレビ"):
            sync(islands.second.hq, port)
        sync(islands.first.hq, port)
    assert islands.titles()["八丈町"] == ["給水"]
