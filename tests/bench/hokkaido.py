"""Hokkaido's municipalities each send an order in one second, through a cluster to five gateways.

The servers and the gateways are real processes. The HQs share this one, each with its own home and
connection, and their orders are signed beforehand: two cores cannot sign 179 in a second.
"""

import asyncio
import csv
import socket
import statistics
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from kit import node as api
from kit.alerts import areas
from kit.broadcast import ts
from kit.broadcast.flute import Object
from kit.broadcast.mux import Service
from kit.broadcast.receiver import Receiver
from kit.node import log
from kit.node.air import contents, heartbeats
from kit.node.authoring import townbook
from kit.node.backbone import connection, subjects
from kit.node.gateway import admission, echoes, towns
from kit.node.messaging import message_store
from kit.node.routing import progress, uplink
from kit.node.routing.dispatch import Dispatcher
from tests import needs
from tests.bench import meters
from tests.bench.stage import allow_many_files, sized
from tests.bench.targets import judge
from tests.broadcast.test_carousel import arrivals
from tests.broadcast.test_shared_carousel import item, playing
from tests.cluster import Cluster
from tests.command import Running
from tests.town import send

GATEWAYS, SERVICE, TARGET = 5, Service(None, 200_000), 1.2
TOWNS, SETTLING_SECONDS, IDLE_SECONDS = sized((179, 40, 20), (5, 5, 1))
DISTRICTS = ("本町", "栄町", "港町")


def municipalities():
    """By JMA's table, which has a row for each, or for each part of one."""
    with needs.corpus("jma-codes/AreaInformationCity.csv").open(encoding="utf-8") as file:
        rows = [it for it in csv.reader(file) if it[0].startswith("01") and it[2]]
    found = {areas.with_check_digit(it[0][:5]): it[2] for it in reversed(rows)}
    assert len(found) == 179
    return dict(sorted(found.items())[:TOWNS])


class Aerial(threading.Thread):
    """Notes when each datagram came. They are decoded afterwards."""

    def __init__(self):
        super().__init__(daemon=True)
        self._socket, self.heard = socket.socket(type=socket.SOCK_DGRAM), []
        self._socket.bind(("127.0.0.1", 0))
        self.address = f"udp://127.0.0.1:{self._socket.getsockname()[1]}"
        self.start()

    def run(self):
        while data := self._socket.recv(2048):
            self.heard.append((time.time(), data))

    def objects(self):
        receiver = Receiver()
        for at, data in list(self.heard):
            yield from ((at, it) for it in receiver.feed(data) if isinstance(it, Object))


class Office:
    """An HQ's own dispatcher and sender, stepped by hand."""

    def __init__(self, hq):
        self.hq, self.dispatcher = hq, Dispatcher(hq)
        self.sender = uplink.Sender(self.dispatcher, subjects.TEXTS)
        self.is_held = False

    async def open(self, delay):
        self.client = await connection.connect(self.hq)
        self._tasks = [
            asyncio.create_task(uplink.announce(self.dispatcher, self.hq, self.client)),
            asyncio.create_task(self._beat(delay)),
        ]

    async def close(self):
        for it in self._tasks:
            it.cancel()
        await self.client.discard()

    async def flush(self):
        while wanted := self.sender.next_due():
            await self.sender.send(self.client, wanted)

    async def _beat(self, delay):
        await asyncio.sleep(delay)
        while True:
            if not self.is_held:
                self.dispatcher.step()
                await self.flush()
            await asyncio.sleep(heartbeats.INTERVAL_MS / 1000)


def found_all(folder, stack, gateways_of):
    hqs, served = [], {}
    for number, (area, name) in enumerate(municipalities().items()):
        hqs.append(hq := stack.enter_context(api.init_home(folder / area, name, area)))
        for district in DISTRICTS:
            townbook.add_district(hq, district)
        for it in gateways_of(number):
            api.enrol(hq, "gateway", f"放送局{it}", join_file := folder / f"{area}-{it}.join")
            if it in served:
                admission.add(served[it], join_file)
            else:
                home = stack.enter_context(api.join_home(folder / f"gateway{it}", join_file))
                served[it] = stack.enter_context(towns.Towns(home))
    return hqs, [served[it] for it in range(GATEWAYS)]


async def until(is_so):
    while not is_so():
        await asyncio.sleep(1)


async def burst(hqs, pid, stop_gateways):
    offices = [Office(it) for it in hqs]
    for number, it in enumerate(offices):
        await it.open(number / len(hqs) * heartbeats.INTERVAL_MS / 1000)

    def is_ready(hq):
        heard = echoes.heard(hq)
        return all(it.id in heard and not heard[it.id].lacks for it in progress.gateways(hq))

    await until(lambda: all(map(is_ready, hqs)))
    # For every town's regions and districts to have their first turn.
    await asyncio.sleep(SETTLING_SECONDS)
    share, megabytes = await asyncio.to_thread(meters.idle_cost, pid, IDLE_SECONDS)
    print(f"  a gateway with nothing new: {share:.0%} of a core, {megabytes:.0f} MB")
    orders = {}
    for it in offices:
        it.is_held = True
        orders[it] = send(it.hq, "evacuate", hazard="flood", districts=DISTRICTS[:2]).message
        await asyncio.sleep(0)

    async def publish(it):
        await it.sender.send(it.client, it.dispatcher.wanted[-1])

    rundowns = {}
    for it in offices:  # its rundown, which names the order, waits with it
        before = it.dispatcher._issued
        it.dispatcher.step()
        rundowns[it], it.dispatcher._issued = it.dispatcher._issued, before
    began = time.time()
    await asyncio.gather(*map(publish, offices))
    published = time.time() - began
    for it in offices:
        it.dispatcher._issued, it.is_held = rundowns[it], False

    def is_told(it):
        return all(fate.airing.at for fate in progress.fates(it.hq, [orders[it]]))

    await until(lambda: all(map(is_told, offices)))
    told = time.time() - began
    stop_gateways()
    wanted = {it: it.dispatcher.wanted[-1] for it in offices}
    bare = await publish_bare(offices, wanted)
    for it in offices:
        await it.close()
    texts = {it.hq.id: contents.content_of(it.hq, wanted[it]).packed.data for it in offices}
    xml = sum(len(message_store.signed(it.hq, orders[it])) for it in offices) / len(offices)
    return began, published, told, bare, texts, xml


async def publish_bare(offices, wanted):
    """The same bytes, connections and stream, with nothing read from a home or written to one."""
    loads = [(it, it.sender.bytes_of(wanted[it])) for it in offices]
    times = []
    for _ in range(5):
        began = time.time()
        await asyncio.gather(
            *(it.client.jetstream().publish(subjects.texts(it.hq.id), data) for it, data in loads)
        )
        times.append(time.time() - began)
    return statistics.median(times)


def measure(name, gateways_of):
    allow_many_files()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster = stack.enter_context(Cluster(folder))
        hqs, served = found_all(folder, stack, gateways_of)
        cluster.admit(*hqs, *(it.gateway for it in served))
        aerials, running = [Aerial() for _ in served], stack.enter_context(ExitStack())
        for it, aerial in zip(served, aerials, strict=True):
            process = running.enter_context(Running(it.gateway.home, "--broadcast", aerial.address))
            process.wait_until_up()
        began, published, told, bare, texts, xml = asyncio.run(
            burst(hqs, process.process.pid, running.close)
        )
        count, packed = len(hqs), statistics.mean(map(len, texts.values()))
        print(f"  an order is {xml:,.0f} B of XML, and {packed:,.0f} B on air")
        symbols = statistics.mean(map(symbols_of, texts.values()))
        filled = symbols * SERVICE.packets_per_datagram
        print(f"  that is {symbols:.1f} symbols in {filled:.1f} packets,", end=" ")
        print(f"or {filled * ts.PACKET_BYTES / packed:.2f} times its bytes")
        print(f"  published, on three servers: {count / published:,.0f} a second;", end=" ")
        print(f"bare JetStream: {count / bare:,.0f}")
        ratios = [on_air(*it, began, texts) for it in zip(served, aerials, strict=True)]
        print(f"  every HQ knew that it was on air after {told:.1f} s")
        judge(
            f"{count} orders, {name}, are on air in at most {TARGET} times their packets' time",
            "{:.2f} times at the worst gateway: {:.1f} s against {:.1f} s".format(*max(ratios)),
            max(ratios)[0] <= TARGET,
        )


def symbols_of(data):
    return -(-len(data) // SERVICE.symbol_size)


def on_air(served, aerial, began, texts):
    own = {texts[it.hq_id] for it in served}
    first = {}
    for at, it in aerial.objects():
        if it.data in own:
            first.setdefault(it.data, at - began)
    assert first.keys() == own
    symbols = sum(map(symbols_of, own))
    needed = symbols * SERVICE.packets_per_datagram * ts.PACKET_BITS / SERVICE.rate
    alone, last = sum(map(len, own)) * 8 / SERVICE.rate, max(first.values())
    lines = (line for it in served for line in log.read_log(it))
    taken = max(it.at.timestamp() for it in lines if it.phrase.key == "log.message") - began
    print(
        f"  {len(own)} orders: verified and on disk at {len(own) / taken:.0f} a second;"
        f" the first on air at {min(first.values()):.2f} s and the last at {last:.2f} s;"
        f" their packets need {needed:.2f} s ({last / needed:.2f}),"
        f" and with no headers {alone:.2f} s ({last / alone:.2f})"
    )
    return last / needed, last, needed


def bad_reception(towns=TOWNS, order_bytes=3180):
    """In the stream's own time, with bytes that are as many as an order's and a heartbeat's."""
    orders = [item(it, "order", 3, order_bytes) for it in range(1, towns + 1)]
    beats = [item(it, "beat", 0, 230) for it in range(1, towns + 1)]
    for name, after, loss in (("5% of packets lost", 0, 0.05), ("tuning in late", 120, 0)):
        times = arrivals(playing(*beats, *orders, after=after), 150, *orders, loss=loss).values()
        assert len(times) == towns
        print(f"{name}: median {statistics.median(times):.0f} s, worst {max(times):.0f} s")


def on_all_five():
    measure("each on all five gateways", lambda number: range(GATEWAYS))


def on_one():
    measure("each on one of five gateways", lambda number: [number % GATEWAYS])
