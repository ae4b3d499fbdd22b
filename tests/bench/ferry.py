"""Links between real nodes on loopback, beside rsync, NNCP and Syncthing.

The taker is always a `tasuki run` process, which syncs its disk before it acknowledges.
"""

import os
import signal
import statistics
import tempfile
import time
from pathlib import Path

from dtn.store import Label
from kit import node as api
from kit.node.exchange import outbox
from kit.node.messaging import attachments
from tests import networks
from tests.bench import meters, rivals
from tests.bench.stage import new_town, sized
from tests.bench.targets import judge, judge_times
from tests.command import Home, Running
from tests.relay import relaying

ITEM_BYTES = 400
ITEMS, ROUNDS, URGENT_ROUNDS, VISITS = sized((10_000, 5, 9, 12), (20, 1, 1, 2))
BACKLOG_BYTES = 50 * 10**6


def give(home, port):
    with api.open_home(home) as node:
        return meters.seconds_of(api.sync_peer, node, "127.0.0.1", port), meters.megabytes("VmHWM")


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
        with Running(ferry.home) as taker:
            taker.wait_until_up()
            os.sync()
            seconds, megabytes = meters.apart(give, shelter.home, taker.port)
            megabytes = max(megabytes, meters.megabytes("VmHWM", taker.process.pid))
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
    items = made_items(ITEMS)
    print(f"{ITEMS:,} items of {ITEM_BYTES} B. Tasuki and plain rsync: the median of {ROUNDS}")
    # In turn, so that a busy spell on the machine slows each alike.
    rounds = [
        (carry(items), carry(items, relayed=True), by_rival(rivals.rsync, items))
        for _ in range(ROUNDS)
    ]
    own, third, plain = (sorted(it)[ROUNDS // 2] for it in zip(*rounds, strict=True))
    (seconds, _, again), (relayed, *_) = own, third
    judge("a second contact, with nothing new, is under 10 kB", f"{again:,} B", again < 10_000)
    beside("rsync", plain, 1, seconds, relayed)
    large, megabytes, _ = carry(made_items(10 * ITEMS))
    judge(
        f"{10 * ITEMS:,} bundles take at most 12 times as long as {ITEMS:,}, in under 150 MB",
        f"{large / seconds:.1f} times: {large:.1f} s; the larger process has {megabytes:.0f} MB",
        large <= 12 * seconds and megabytes < 150,
    )
    print(f"rsync --fsync: {by_rival(rivals.rsync, items, fsync=True).seconds:.2f} s")
    for name, rival in (("NNCP", rivals.nncp), ("Syncthing", rivals.syncthing)):
        beside(name, by_rival(rival, items), 10, seconds, relayed)


def beside(name, theirs, times, own, relayed):
    for whose, seconds in (("its own", own), ("a third node's", relayed)):
        judge(
            f"a node gives {whose} bundles {f'{times} times ' * (times > 1)}as fast as {name}",
            f"{theirs.seconds / seconds:.2f} times: {seconds:.2f} s against {theirs.seconds:.2f} s",
            theirs.seconds >= times * seconds,
        )
    print(f"  {name}'s second contact: {theirs.second_contact_bytes:,} B")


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
        with Running(shelter.home) as taker, meters.new_process() as pool:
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
                # Both nodes are on one disk, where each sync would wait for HQ's unwritten 50 MB.
                taker.process.send_signal(signal.SIGSTOP)
                queue_backlog(hq)
                os.sync()
                taker.process.send_signal(signal.SIGCONT)
                while not shelter.pieces.unfinished():
                    time.sleep(0.001)
            start = time.perf_counter()
            seconds = seconds_until_stored(shelter, api.send_notice(hq, "urgent", "text"), start)
            assert len(outbox.stored(shelter, "attachments")) < 10  # or it waited behind nothing
            return seconds


def urgent():
    for when, measure in (("dialling", urgent_at_contact), ("a live link", urgent_on_a_live_link)):
        rounds = [(measure(False), measure(True)) for _ in range(URGENT_ROUNDS)]
        alone, behind = map(statistics.median, zip(*rounds, strict=True))
        judge(
            f"an urgent message behind 50 MB takes at most twice its time alone, on {when}",
            f"{behind * 1000:.0f} ms against {alone * 1000:.0f} ms, medians of {URGENT_ROUNDS}",
            behind <= 2 * alone,
        )


def joining():
    if problem := networks.why_not():
        raise SystemExit(f"missing: {problem}")
    with new_town() as town, networks.Streets() as streets:
        stops = [town.add("shelter", f"shelter {number}") for number in range(3)]
        ferry = town.add("ferry", "ferry")
        sites = [streets.site(Home(stop.home)) for stop in stops]
        van, times = streets.van(Home(ferry.home)), []
        for visit in range(VISITS):
            api.check_in(stop := stops[visit % 3], "name")
            key = outbox.stored(stop, "roll")[-1].key
            time.sleep(1.5)
            start = time.perf_counter()
            van.join(sites[visit % 3])
            while key not in ferry.store:
                assert time.perf_counter() - start < 60
                time.sleep(0.002)
            times.append(time.perf_counter() - start)
        judge_times("from joining a network to the first roll", times, 2)
