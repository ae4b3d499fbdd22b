"""mDNS with the real zeroconf, between two network namespaces that nothing else can hear."""

import asyncio
import ctypes
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import zeroconf

from dtn import discovery, networks
from dtn.switchboard import Target
from tests import needs
from tests import networks as streets
from tests.networks import SITE, VAN

PATIENCE = 30
CLONE_NEWNET = 0x40000000
SHELTER = Target(SITE, 4556, "shelter")


def inside(host, work):
    """In a thread of its own, which alone enters the namespace. So do any that it starts."""

    def enter():
        with Path(f"/proc/{host.pid}/ns/net").open() as namespace:
            assert ctypes.CDLL(None).setns(namespace.fileno(), CLONE_NEWNET) == 0
        return work()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(enter).result()


class Street:
    def __init__(self, stack):
        self.site, self.van = streets.Host(stack), streets.Host(stack)
        self.site.ip(
            f"link add lan type veth peer name eth0 netns {self.van.pid}",
            "link set lan up",
            f"address add {SITE}/24 dev lan",
        )
        self.van.ip("link set eth0 up", f"address add {VAN}/24 dev eth0")
        self.mdns = stack.enter_context(inside(self.site, lambda: zeroconf.Zeroconf([SITE])))

    def answer_for(self, instance, **options):
        """Only when asked, like a node that was started long ago."""
        info = zeroconf.ServiceInfo(
            discovery.SERVICE,
            f"{instance}.{discovery.SERVICE}",
            port=4556,
            properties={"group": "town", "instance": instance},
            server=f"{instance}.local.",
            parsed_addresses=[SITE],
            **options,
        )
        self.mdns.registry.async_add(info)
        return info


@pytest.fixture
def street(monkeypatch):
    if problem := streets.why_not():
        needs.missing(problem)
    monkeypatch.setattr(networks, "_ROUTES", Path("/proc/thread-self/net/route"))
    with ExitStack() as stack:
        yield Street(stack)


def drive(street, story):
    async def main():
        ferry = discovery.Discovery("town", "ferry", Target("0.0.0.0", 4556), browse_seconds=1.0)
        looking = asyncio.create_task(ferry.run(lambda lost: None))
        try:
            await story(ferry)
        finally:
            looking.cancel()
            await asyncio.wait([looking])

    inside(street.van, lambda: asyncio.run(main()))


async def until(is_so):
    async with asyncio.timeout(PATIENCE):
        while not is_so():
            await asyncio.sleep(0.02)


def find_shelter(ferry):
    return until(lambda: SHELTER in ferry.targets())


def keep_quiet_as_a_settled_node_does(street, info):
    """Having multicast its records lately, it answers a ferry's first question to it alone."""
    records = [info.dns_pointer(), info.dns_service(), info.dns_text(), *info.dns_addresses()]
    street.mdns.cache.async_add_records(records)


@pytest.mark.parametrize("other", ["169.254.7.7/16", "192.168.9.9/24"])
def test_a_ferry_with_two_addresses_on_one_cable_finds_a_settled_shelter(street, other):
    street.van.ip(f"address add {other} dev eth0")
    # As systemd sets it: what comes from an address with no route is dropped.
    inside(street.site, lambda: Path("/proc/sys/net/ipv4/conf/lan/rp_filter").write_text("2"))
    keep_quiet_as_a_settled_node_does(street, street.answer_for("shelter"))
    drive(street, find_shelter)


def test_a_ferry_finds_a_settled_shelter_though_another_program_gets_its_direct_answers(street):
    keep_quiet_as_a_settled_node_does(street, street.answer_for("shelter"))

    def listen_too():
        other = socket.socket(type=socket.SOCK_DGRAM)
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        other.bind((VAN, 5353))
        other.connect((SITE, 5353))  # Linux picks one of them, and this makes it pick ours
        return other

    with closing(inside(street.van, listen_too)):
        drive(street, find_shelter)


def test_nodes_that_left_without_a_goodbye_do_not_crowd_out_one_that_is_here(street, monkeypatch):
    monkeypatch.setattr(discovery, "MAX_PEERS", 3)
    monkeypatch.setattr(discovery, "_RESOLVE_MS", 300)
    asked, resolve = [], discovery.Discovery._resolve
    monkeypatch.setattr(
        discovery.Discovery, "_resolve", lambda *it: asked.append(it[2]) or resolve(*it)
    )
    gone = [street.answer_for(f"gone{number}", host_ttl=2) for number in range(3)]

    async def story(ferry):
        await until(lambda: any(it.instance == "gone0" for it in ferry.targets()))
        street.mdns.registry.async_remove(gone)
        await until(lambda: not any("gone" in it.instance for it in ferry.targets()))
        street.answer_for("shelter")
        await find_shelter(ferry)
        asked.clear()
        await until(lambda: sum("shelter" in it for it in asked) >= 2)
        assert [it for it in asked if "gone" in it] == []

    drive(street, story)
