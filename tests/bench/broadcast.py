"""The broadcast: reading a whole multiplex, FLUTE beside flute-alc, delay, and loss."""

import json
import os
import random
import socket
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import flute
from playwright.sync_api import sync_playwright

from kit import node as api
from kit.broadcast import alc, carousel, ts
from kit.broadcast.flute import Gatherer, Object
from kit.broadcast.mux import PACKETS_PER_DATAGRAM, Mux, Programme, Service
from kit.broadcast.receiver import Receiver
from kit.devices.streams.ends import READ_BYTES
from kit.node.air.programme import Editor
from tests import browsing, needs
from tests.bench import meters
from tests.bench.stage import new_town, sized, television
from tests.bench.targets import judge, judge_times
from tests.command import TASUKI, Running, eventually
from tests.town import send, update
from tests.web import scenes

RATE, AUDIO_BYTES = 200_000, 580_000
ROUNDS, TURNS, FLUTE_BYTES = sized((20, 7, 4_000_000), (2, 1, 100_000))
TEXT_RUNS, AUDIO_RUNS, TURN_RUNS = sized((2000, 5, 20), (4, 1, 1))
LOSSES = sized((0, 0.05, 0.1, 0.2), (0.05,))


def recording(town):
    """It will not compress."""
    audio = town.path(".wav")
    audio.write_bytes(b"RIFF\0\0\0\0WAVEfmt " + os.urandom(AUDIO_BYTES - 16))
    return [(audio, "ja")]


@contextmanager
def a_bad_day():
    """A town with five notices, and its order with a recording."""
    with new_town(regions=("210",)) as town:
        for template in ("meals", "water", "medical", "charging", "power_cut"):
            send(town.hq, template)
        yield town, scenes.order(town, town.hq, attachments=recording(town)).message


def quietly(*command):
    return subprocess.run(command, check=True, capture_output=True).stdout


def in_a_multiplex(town):
    host, whole = town.path(".ts"), town.path(".ts")
    quietly(
        *(needs.program("ffmpeg", "ffmpeg"), "-f", "lavfi", "-i"),
        *("testsrc2=s=1440x1080:r=30000/1001,noise=alls=12:allf=t", "-f", "lavfi", "-i", "sine"),
        *(
            "-t",
            sized("10", "1"),
            "-c:v",
            "mpeg2video",
            "-b:v",
            "15M",
            "-maxrate",
            "15M",
            "-bufsize",
            "5M",
        ),
        *("-c:a", "aac", clip := town.path(".mkv")),
    )
    loops = sized("11", "79")
    quietly("ffmpeg", "-stream_loop", loops, "-i", clip, "-c", "copy", "-muxrate", "17M", host)
    quietly(TASUKI, "--home", town.hq.home, "broadcast", "mux", "--into", host, "--out", whole)

    def ours():
        receiver, found = Receiver(), []
        with whole.open("rb", buffering=0) as file:
            while data := file.read(READ_BYTES):
                found += [len(it.data) for it in receiver.feed(data) if isinstance(it, Object)]
        assert len(found) >= 7 and max(found) > AUDIO_BYTES

    counting = ("ffprobe", "-count_packets", "-show_entries", "stream=nb_read_packets")

    def command():
        home = town.add("receiver", "店").home
        took = quietly(TASUKI, "--home", home, "broadcast", "receive", whole, "--json")
        assert json.loads(took)["attachments"] == 1

    def reading():
        with whole.open("rb", buffering=0) as file:
            while file.read(READ_BYTES):
                pass

    read, own, theirs, start, all_told = meters.best_of(
        TURNS,
        reading,
        ours,
        lambda: quietly(*counting, whole),
        lambda: quietly(*counting, clip, "-read_intervals", "%+#1"),
        command,
    )
    judge(
        f"a multiplex of {whole.stat().st_size / 1e6:.0f} MB is decoded 3 times as fast as"
        " ffprobe counts its packets",
        f"{theirs / own:.2f} times: {own:.3f} s against {theirs:.3f} s, best of {TURNS}",
        theirs >= 3 * own,
    )
    print(f"reading the file takes {read:.3f} s of ours, and starting {start:.3f} s of ffprobe's")
    print(f"the whole command, which also starts Python, verifies and stores: {all_told:.2f} s")


def with_symbols_of(symbol_size):
    content, chance = os.urandom(FLUTE_BYTES), random.Random(1)
    oti = flute.sender.Oti.new_reed_solomon_rs28(symbol_size, 64, 64)
    sender = flute.sender.Sender(1, oti, flute.sender.Config())
    sender.add_object_from_buffer(content, "audio/wav", "file:///a", None)
    sender.publish()
    packets = [it for it in map(bytes, iter(sender.read, None)) if chance.random() >= 0.2]

    def ours():
        gatherer = Gatherer()
        found = [it for packet in packets for it in gatherer.take(b"", *alc.read(packet))]
        assert [it.data for it in found] == [content]

    def theirs():
        with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
            there = flute.receiver
            endpoint, writer = there.UDPEndpoint("239.0.0.1", 1), there.ObjectWriterBuilder(folder)
            receiver = there.Receiver(endpoint, 1, writer, there.Config())
            for packet in packets:
                receiver.push(packet)
            assert Path(folder, "a").read_bytes() == content

    own, other = (len(content) / it / 1e6 for it in meters.best_of(TURNS, ours, theirs))
    judge(
        f"FLUTE at a quarter of flute-alc's speed, with 20% of {symbol_size}-byte symbols lost",
        f"{own / other:.2f}: {own:.0f} MB/s against {other:.0f} MB/s, best of {TURNS}",
        own >= other / 4,
    )


def to_the_screen(town, order, browser):
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        air = f"udp://127.0.0.1:{spare.getsockname()[1]}"
    shelter, seconds = town.add("shelter", "三根小学校"), []
    with (
        Running(shelter.home, "--tuner", air) as running,
        Running(town.hq.home, "--broadcast", air),
    ):
        seconds_until_shown = television(browser, running)
        eventually(lambda: len(api.list_alerts(shelter)) == 6)
        for number in range(ROUNDS):
            time.sleep(1 + random.random())
            said = {"text": f"第{number}報です", "attachments": recording(town)}
            sending = partial(update, town.hq, order.document_id, **said)
            seconds.append(seconds_until_shown(said["text"], sending))
    judge_times("from sending an update with new audio to a television, by air", seconds, 1)


class Air:
    """HQ's programme as packets. Times are the stream's own, so no machine's speed counts."""

    def __init__(self, hq, order, packets_per_datagram):
        editor = Editor(hq)
        editor.beat()
        self.programme = editor.programme()
        self.service = Service(1, RATE, packets_per_datagram=packets_per_datagram)
        self.per_second = self.service.packets_per_second
        self.order = next(
            it for it in self.programme.items if order.distribution_id in it.content.name
        )
        self.audio = next(it for it in self.programme.items if not it.is_text)
        mux = Mux(self.service, 0)
        mux.load(self.programme)
        self.packets = [mux.read(1, 0) for _ in range(int(400 * self.per_second))]

    def seconds_until(self, item, start, loss, chance):
        """For a receiver that knows nothing at `start`."""
        receiver = Receiver()
        for at in range(start, len(self.packets), 7):
            kept = b"".join(it for it in self.packets[at : at + 7] if chance.random() >= loss)
            if any(
                getattr(it, "data", None) == item.content.packed.data for it in receiver.feed(kept)
            ):
                return (at + 7 - start) / self.per_second
        return float("inf")

    def waits(self, item, loss, runs):
        chance, span = random.Random(1), int(100 * self.per_second)
        return [self.seconds_until(item, chance.randrange(span), loss, chance) for _ in range(runs)]


def through_loss(town, order, sizes, beside=""):
    for packets in sizes:
        air = Air(town.hq, order, packets)
        print(f"symbols of {air.service.symbol_size} B ({packets} x {ts.PACKET_BYTES}){beside}:")
        for lost in LOSSES:
            waits = air.waits(air.order, lost, TEXT_RUNS if lost == 0.05 else TEXT_RUNS // 4)
            share = sum(it <= 2 for it in waits) / len(waits)
            audio = statistics.median(air.waits(air.audio, lost, AUDIO_RUNS))
            measured = (
                f"{share:.1%} of {len(waits):,} runs, median {statistics.median(waits):.2f} s"
            )
            print(f"  {lost:.0%} lost: the order within 2 s in {measured}; audio in {audio:.0f} s")
            if packets == PACKETS_PER_DATAGRAM and lost <= 0.05:  # the other sizes are not used
                target = f"99% have the order 2 s after tuning in, with {lost:.0%} lost{beside}"
                judge(target, measured, share >= 0.99)


def one_turn(town, order):
    """For a receiver that hears a recording once, and never again."""
    audio, chance = Air(town.hq, order, PACKETS_PER_DATAGRAM).audio, random.Random(1)
    for times in sized((1.25, 1.5, 2, 3), (2,)):
        mux, packets, whole = Mux(Service(1, RATE), 0), [], []
        with mock.patch.object(carousel, "_ATTACHMENT_TIMES", times):
            mux.load(Programme([audio]))
        while not mux.has_turned:
            packets.append(mux.read(1, 0))
        for lost in (0.05, 0.1, 0.15, 0.2):
            runs = ([it for it in packets if chance.random() >= lost] for _ in range(TURN_RUNS))
            heard = (Receiver().feed(b"".join(kept)) for kept in runs)
            count = sum(any(isinstance(it, Object) for it in found) for found in heard)
            whole.append(f"{count}/{TURN_RUNS} at {lost:.0%}")
        seconds = len(packets) / mux.service.packets_per_second
        print(f"a turn of {times} times the audio, {seconds:.0f} s: whole in {', '.join(whole)}")


def multiplex():
    with a_bad_day() as (town, _):
        in_a_multiplex(town)


def beside_flute_alc():
    for symbol_size in (Service(1, RATE).symbol_size, 1400):
        with_symbols_of(symbol_size)


def screen():
    with a_bad_day() as (town, order), sync_playwright() as playwright:
        to_the_screen(town, order, browsing.launch(playwright))


def loss():
    with a_bad_day() as (town, order):
        through_loss(town, order, sized((1, 2, 3, 4, 8), (8,)))
        one_turn(town, order)
        town.issue(needs.corpus(needs.MAJOR_WARNING).read_bytes())
        through_loss(town, order, [PACKETS_PER_DATAGRAM], ", beside a major tsunami warning")
