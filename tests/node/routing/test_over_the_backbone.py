"""Real servers, and a real `tasuki run` at each end."""

import asyncio
import socket
import threading
from collections import Counter
from contextlib import ExitStack

import nats.errors
import pytest

from dtn import bundle
from kit import node as api
from kit.node import clock, log
from kit.node.air import contents
from kit.node.air.viewing import Viewer
from kit.node.backbone import connection, subjects
from kit.node.gateway import admission, towns
from kit.node.routing import progress
from kit.node.routing.dispatch import Dispatcher
from tests.command import Running, eventually
from tests.node.air.station import logged, pictured
from tests.town import has_pictures, send, titles, update


class Tuner(threading.Thread):
    """A shelter that watches one channel. It notes each revision that it is shown."""

    def __init__(self, home):
        super().__init__()
        self._home, self._socket = home, socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.address = f"udp://127.0.0.1:{self._socket.getsockname()[1]}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._socket.sendto(b"", self._socket.getsockname())
        self.join()
        self._socket.close()

    def run(self):
        with api.open_home(self._home) as node:
            self.viewer = Viewer(node, self.address, lambda said: None)
            while data := self._socket.recv(65536):
                self.viewer.watch(data, "live")


def shown(node):
    """Each document's revisions, in the order that they were taken."""
    found = {}
    for it in log.read_log(node):
        if it.phrase.key == "log.message":
            found.setdefault(it.phrase.values["document"], []).append(it.phrase.values["revision"])
    return found


def newest(node):
    return {it.message.document_id: it.message.revision for it in api.list_alerts(node)}


def fates(hq, gateway):
    return {it.airing.state for it in progress.current_fates(hq) if it.gateway.name == gateway}


@pytest.fixture
def stack():
    with ExitStack() as held:
        yield held


def test_nothing_is_lost_or_shown_twice_when_the_leader_and_then_a_gateway_are_killed(
    live_town, cluster, stack
):
    hq, shelter = live_town.hq, live_town.add("shelter", "三根小学校")
    first, spare = (live_town.add("gateway", it) for it in "甲乙")
    (hq.home / "tasuki.toml").write_text('[gateways]\nstandby = ["乙"]\n', "utf-8")
    cluster.admit(hq, first, spare)
    tuners = [stack.enter_context(Tuner(shelter.home)) for _ in range(2)]

    def start(gateway, tuner):
        return stack.enter_context(Running(gateway.home, "--broadcast", tuner.address))

    running, _ = start(first, tuners[0]), start(spare, tuners[1])
    stack.enter_context(Running(hq.home))
    documents = [send(hq, title=f"知らせ{it}", text="1").message.document_id for it in range(4)]
    eventually(lambda: fates(hq, "甲") == {"on_air"}, lambda: "\n".join(logged(hq)))

    def send_more(midway):
        for number, it in enumerate(documents * 2):
            update(hq, it, text=f"{number} {clock.system_clock().unix_ms}")
            send(hq, title=f"続報{number}", text="本文")
            if number == 3:
                midway()
        eventually(lambda: newest(shelter) == newest(hq), lambda: "\n".join(logged(hq)))

    leader = cluster.leader(subjects.TEXTS)
    send_more(lambda: cluster.kill(leader))
    send_more(running.kill)
    assert any("乙 is called on" in it for it in logged(hq))
    start(first, tuners[0])
    eventually(lambda: newest(first) == newest(hq) and fates(hq, "甲") == {"on_air"})

    assert len(newest(hq)) == 20
    for node in (shelter, first, spare):
        assert all(max(Counter(it).values()) == 1 for it in shown(node).values())
    assert all(it == sorted(it) for it in shown(spare).values())


def test_what_hq_sends_while_the_backbone_is_down_waits_on_disk_and_follows_with_its_picture(
    live_town, backbone, stack
):
    hq, gateway = live_town.hq, live_town.add("gateway", "甲")
    backbone.admit(hq, gateway)
    backbone.kill(backbone.servers[0])
    stack.enter_context(Running(gateway.home))
    with Running(hq.home) as office:
        office.wait_until_up()
        pictured(live_town)
        eventually(lambda: connection.state(hq).since)
        assert not connection.state(hq).connected and progress.troubles(hq)
        office.kill()
    backbone.revive(backbone.servers[0])
    stack.enter_context(Running(hq.home))
    eventually(lambda: has_pictures(gateway) and fates(hq, "甲") == {"off_air"})
    assert api.list_alerts(gateway)[0].via == ("backbone",)


def test_a_town_that_publishes_as_another_is_refused_by_the_server_and_by_the_gateway(
    live_town, make_town, backbone, stack
):
    rogue = make_town(name="青ヶ島村", area="134023", make_clock=lambda *_: clock.system_clock)
    hq, gateway = live_town.hq, live_town.add("gateway", "甲")
    api.enrol(rogue.hq, "gateway", "甲", join_file := rogue.path(".join"))
    served = stack.enter_context(towns.Towns(gateway))
    admission.add(served, join_file)
    backbone.admit(hq, rogue.hq, gateway)
    stack.enter_context(Running(gateway.home))
    send(rogue.hq, title="偽の知らせ", text="本文")
    (office := Dispatcher(rogue.hq)).step()
    theirs = bundle.encode(contents.bundle_of(rogue.hq, office.wanted[-1]))

    async def publish(client):
        async with await client as it:
            await it.jetstream().publish(subjects.texts(hq.id), theirs, timeout=1)

    with pytest.raises(nats.errors.TimeoutError):
        asyncio.run(publish(connection.connect(rogue.hq)))
    assert not any("backbone:" in it for it in logged(gateway))
    # As it would be with servers that let it.
    asyncio.run(publish(backbone.operator()))
    eventually(lambda: any("backbone: " in it and "another town" in it for it in logged(gateway)))
    assert [titles(it) for it in served] == [[], []]


def test_with_no_backbone_a_direct_link_brings_messages_and_the_heartbeat_and_takes_word_back(
    live_town, make_town, stack
):
    """To the gateway's second town."""
    first = make_town(name="青ヶ島村", area="134023", make_clock=lambda *_: clock.system_clock)
    hq, shelter, gateway = (
        live_town.hq,
        live_town.add("shelter", "学校"),
        first.add("gateway", "甲"),
    )
    api.enrol(hq, "gateway", "甲", join_file := live_town.path(".join"))
    admission.add(stack.enter_context(towns.Towns(gateway)), join_file)
    tuner = stack.enter_context(Tuner(shelter.home))
    running = stack.enter_context(Running(gateway.home, "--broadcast", tuner.address))
    stack.enter_context(Running(hq.home, "--peer", running.address))
    send(hq, title="給水", text="本文")
    eventually(lambda: titles(shelter) and tuner.viewer.beats and fates(hq, "甲") == {"on_air"})
    eventually(lambda: progress.list_gateways(hq)[0].answering)
