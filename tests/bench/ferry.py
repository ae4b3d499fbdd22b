"""Links between real nodes on loopback, beside rsync, NNCP and Syncthing.

The taker is always a `tasuki run` process, which syncs its disk before it acknowledges.
`python -m tests.bench.ferry NAME...` runs only the named parts.
"""

import multiprocessing
import os
import re
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from dtn.store import Label
from kit import node as api
from kit.node import attachments, clock, outbox
from tests import networks
from tests.bench import rivals
from tests.command import Home, Running
from tests.relay import relaying
from tests.town import Town

ITEM_BYTES = 400
ROUNDS = 5
URGENT_ROUNDS = 9
BACKLOG_BYTES = 50 * 10**6


@contextmanager
def new_town():
    with (
        tempfile.TemporaryDirectory(prefix="tasuki-bench-") as scratch,
        closing(Town(Path(scratch), make_clock=lambda *_: clock.system_clock)) as town,
    ):
        yield town


def report(what, is_met):
    print(f"  {what}: {'met' if is_met else 'MISSED'}", flush=True)


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def give(home, port):
    with api.open_home(home) as node:
        start = time.perf_counter()
        api.sync_peer(node, "127.0.0.1", port)
        return time.perf_counter() - start, peak_megabytes(os.getpid())


def carry(items, *, relayed=False):
    """A shelter gives a ferry each item in a signed bundle. Returns seconds, MB, and bytes again.

    A node need not check the signatures on its peer's own bundles, and does on `relayed` ones.
    """
    with new_town() as town:
        shelter, ferry = town.add("shelter", "shelter"), town.add("ferry", "ferry")
        author = town.add("shelter", "author") if relayed else shelter
        town.carry(town.hq, shelter, ferry)
        with shelter.transaction():
            for item in items:
                bundle = outbox.sign(author, "benchmark", item)
                outbox.keep(shelter, bundle, Label(bundle.key, outbox.UNKNOWN_PRIORITY))
        # A process of its own, so that its memory is the giver's alone.
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        with Running(ferry.home) as taker, pool:
            taker.wait_until_up()
            os.sync()
            seconds, megabytes = pool.submit(give, shelter.home, taker.port).result()
            megabytes = max(megabytes, peak_megabytes(taker.process.pid))
            with relaying(taker.port) as relay:
                api.sync_peer(shelter, "127.0.0.1", relay.port)
        assert len(outbox.stored(ferry, "benchmark")) == len(items)
        return seconds, megabytes, relay.bytes


def by_rival(rival, items, **options):
    with tempfile.TemporaryDirectory(prefix="tasuki-bench-") as scratch:
        return rival(items, Path(scratch), **options)


def made_items(count):
    return [os.urandom(ITEM_BYTES) for _ in range(count)]


def many():
    items = made_items(10_000)
    # In turn, so that a busy spell on the machine slows both.
    rounds = [(carry(items), by_rival(rivals.rsync, items)) for _ in range(ROUNDS)]
    seconds, _, again = sorted(ours for ours, _ in rounds)[ROUNDS // 2]
    rsync = sorted((theirs for _, theirs in rounds), key=lambda it: it.seconds)[ROUNDS // 2]
    print(f"10,000 items, median of {ROUNDS}: Tasuki {seconds:.2f} s, then {again:,} B")
    print(f"  rsync {rsync.seconds:.2f} s, then {rsync.second_contact_bytes:,} B")
    report("no slower than rsync", seconds <= rsync.seconds)
    report("under 10 kB with nothing new", again < 10_000)
    relayed = statistics.median(carry(items, relayed=True)[0] for _ in range(3))
    print(f"10,000 items from a third node, median of 3: {relayed:.2f} s")
    large, megabytes, again = carry(made_items(100_000))
    print(f"100,000 items: {large:.1f} s, {large / seconds:.1f} times, then {again:,} B")
    print(f"  the larger process peaks at {megabytes:.0f} MB")
    report("at most 12 times, in under 150 MB", large <= 12 * seconds and megabytes < 150)


def slow_rivals():
    items = made_items(10_000)
    seconds = statistics.median(carry(items)[0] for _ in range(3))
    print(f"10,000 items, median of 3: Tasuki {seconds:.2f} s. The others, once each:")
    synced = by_rival(rivals.rsync, items, fsync=True)
    print(f"  rsync --fsync {synced.seconds:.2f} s")
    for rival in (rivals.nncp, rivals.syncthing):
        result = by_rival(rival, items)
        print(f"  {rival.__name__} {result.seconds:.1f} s, then {result.second_contact_bytes:,} B")
        report(
            f"{result.seconds / seconds:.1f} times faster, of 10", result.seconds >= 10 * seconds
        )


def queue_backlog(hq):
    with hq.transaction():
        for _ in range(10):
            attachments.post(hq, os.urandom(BACKLOG_BYTES // 10))


def seconds_until_stored(node, alert, start):
    while not node.store.about(alert.message.distribution_id):
        assert time.perf_counter() - start < 60
        time.sleep(0.001)
    return time.perf_counter() - start


def urgent_at_contact(is_behind):
    """From dialling, with everything queued beforehand."""
    with new_town() as town:
        shelter = town.add("shelter", "shelter")
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        with Running(shelter.home) as taker, pool:
            api.send_notice(town.hq, "warm", "up")
            pool.submit(give, town.hq.home, taker.port).result()
            if is_behind:
                queue_backlog(town.hq)
            alert = api.send_notice(town.hq, "urgent", "text")
            os.sync()
            start = time.perf_counter()
            pool.submit(give, town.hq.home, taker.port)
            return seconds_until_stored(shelter, alert, start)


def urgent_on_a_live_link(is_behind):
    """From the moment that HQ starts to sign it, with the backlog already flowing."""
    with new_town() as town:
        hq, shelter = town.hq, town.add("shelter", "shelter")
        with Running(shelter.home) as taker, Running(hq.home, "--peer", taker.address):
            seconds_until_stored(shelter, api.send_notice(hq, "warm", "up"), time.perf_counter())
            time.sleep(0.3)
            if is_behind:
                queue_backlog(hq)
                while not shelter.pieces.unfinished():
                    time.sleep(0.001)
            start = time.perf_counter()
            seconds = seconds_until_stored(shelter, api.send_notice(hq, "urgent", "text"), start)
            assert len(outbox.stored(shelter, "attachments")) < 10  # or it waited behind nothing
            return seconds


def urgent():
    for measure in (urgent_at_contact, urgent_on_a_live_link):
        rounds = [(measure(False), measure(True)) for _ in range(URGENT_ROUNDS)]
        alone, behind = map(statistics.median, zip(*rounds, strict=True))
        name = measure.__name__.replace("_", " ")
        print(f"{name}, median of {URGENT_ROUNDS}: {alone * 1000:.0f} ms alone, ", end="")
        print(f"{behind * 1000:.0f} ms behind 50 MB")
        report("within twice", behind <= 2 * alone)


def joining():
    if problem := networks.why_not():
        print(f"Joining a network: not measured. It needs {problem}")
        return
    with new_town() as town, networks.Streets() as streets:
        stops = [town.add("shelter", f"shelter {number}") for number in range(3)]
        ferry = town.add("ferry", "ferry")
        sites = [streets.site(Home(stop.home)) for stop in stops]
        van, times = streets.van(Home(ferry.home)), []
        for visit in range(12):
            api.check_in(stop := stops[visit % 3], "name")
            key = outbox.stored(stop, "roll")[-1].key
            time.sleep(1.5)
            start = time.perf_counter()
            van.join(sites[visit % 3])
            while key not in ferry.store:
                assert time.perf_counter() - start < 60
                time.sleep(0.002)
            times.append(time.perf_counter() - start)
        print(f"Joining a network, 12 times: median {statistics.median(times):.2f} s, ", end="")
        print(f"worst {max(times):.2f} s")
        report("under 2 s", max(times) < 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (many, urgent, joining, slow_rivals)}
    for name in sys.argv[1:] or parts:
        parts[name]()
