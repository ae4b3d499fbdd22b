"""docs/limits.md has the code's figures, and each of its rows has a test that goes past it."""

import re
import subprocess
import sys

import pytest

from dtn import contact, discovery, forwarding, link, session, switchboard
from kit.broadcast import demux, fdt, flute
from kit.devices import scanner
from kit.devices.streams import http
from kit.node import settings
from kit.node.authoring import feeds
from kit.node.backbone import subjects
from kit.node.exchange import disowning, parcels, room
from kit.node.messaging import unkept
from kit.node.places import noticeboard
from kit.outputs.lora import airtime, texts
from kit.roll import passes, sightings
from kit.words import inflating, safe_json
from tests.limits import test_backbone, test_carriers, test_files, test_pages, test_typing, trials  # noqa: F401
from tests.needs import ROOT

UNITS = {"": 1, "KiB": 2**10, "MiB": 2**20}
# The rows that are tried beside the code that they limit: a part of the test's name, and figures.
ELSEWHERE = {
    "posts on a noticeboard": (
        "node/places/test_noticeboard", "a_full_board", noticeboard.MAX_POSTS,
    ),
    "members of one gzip file": (
        "words/test_inflating", "too_many_members", inflating.MOST_MEMBERS,
    ),
    "messages that are told from memory while the disk is full": (
        "node/messaging/test_unkept", "only_the_latest", unkept.MOST_HELD,
    ),
    "one feed's telegrams that wait for a full disk": (
        "node/authoring/test_feeds", "only_the_latest_wait", feeds._MOST_WAITING_BYTES,
    ),
    "tags at a door": ("roll/test_sightings", "memory_is_bounded", sightings.MAX_TAGS),
    "a pass": (
        "web/test_checkin", "what_cannot_make_a_pass", passes.MAX_BLOCKS * passes._BLOCK_BYTES,
    ),
    "JSON in a bundle: depth": (
        "node/exchange/test_poisoned_records", "shallow_call", safe_json.MAX_DEPTH,
    ),
    "unknown blocks in a bundle": (
        "threats/test_stolen_ferry", "swollen_on_the_way", forwarding.MAX_UNKNOWN_BYTES,
    ),
    "a revoked node's rolls, at any other": (
        "threats/test_stolen_ferry", "rolls_leave_room", disowning.MAX_ROLL_BYTES,
    ),
    "nodes found by mDNS": ("dtn/test_discovery", "without_a_goodbye", discovery.MAX_PEERS),
    "a tuner's redirects": ("devices/test_streams_http", "a_loop_of", http._MOST_REDIRECTS),
    "a call by LoRa": ("node/reporting/test_lora", "held_until_it_can", texts.MAX_CALL_BYTES),
    "one scan": ("devices/test_scanner", "only_garbage", scanner._LONGEST),
    "a bundle's hops": ("dtn/test_forwarding", "at_its_hop_limit", forwarding.HOP_LIMIT),
    "a phone's file, as it is made": (
        "node/exchange/test_parcels", "what_does_not_fit", parcels.MAX_BYTES,
    ),
    "forgeries in a phone's file": (
        "node/exchange/test_parcels", "nothing_but_rubbish", parcels._MOST_REFUSED,
    ),
    "the store, unless `store_megabytes` is set; free disk": (
        "node/exchange/test_room", "superseded_things_go_first",
        settings.Ferry().store_megabytes, room._RESERVE_BYTES,
    ),
    "callers that have shown no certificate": (
        "node/exchange/test_links", "callers_that_say_nothing", switchboard.MAX_STRANGERS,
    ),
    "time to finish TLS": (
        "node/exchange/test_links", "the_web_port_named", link.HANDSHAKE_MS / 1000,
    ),
    "a link's silence": ("dtn/test_tcpcl", "a_quiet_session", session.SILENCE_MS / 1000),
    "a link's keepalives with no progress": (
        "node/exchange/test_contact", "only_keeps_the_link_alive", contact.STALL_MS / 1000,
    ),
    "one transfer on a link": ("dtn/test_tcpcl", "a_huge_segment", session.TRANSFER_MRU),
    "unacknowledged on a link": (
        "node/exchange/test_contact", "outruns_its_window", contact.WINDOW_BYTES,
    ),
    "unfinished objects from one tuner": (
        "broadcast/test_bounds", "amid_a_flood", flute.MOST_OBJECTS, flute.MEMORY_BYTES,
    ),
    "an FDT": ("broadcast/test_bounds", "a_bomb_in_an_fdt", fdt.MAX_BYTES, fdt._MOST_TAGS),
    "PIDs with a datagram begun": ("broadcast/test_bounds", "on_every_pid", demux.MOST_PIDS),
    "one part of a list of guests on the backbone": (
        "node/neighbours/test_neighbours", "too_long_for_the_stream", subjects.GUESTS.most_bytes,
    ),
    "LoRa airtime in an hour: a node's; HQ's": (
        "outputs/test_lora", "its_share_of_an_hour",
        *((it.burst_ms + it.hourly_ms) / 1000 for it in (airtime.NODE, airtime.HQ)),
    ),
}  # fmt: skip


def documented():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    rows = re.findall(r"^\| ([^*|]+) \| (.+?) \| .+ \|$", page, re.MULTILINE)[1:]
    figure = re.compile(r"(\d+(?:,\d{3})*)(?: (KiB|MiB))?")
    return {
        what: tuple(int(it.replace(",", "")) * UNITS[unit] for it, unit in figure.findall(limit))
        for what, limit in rows
    }


def tried_elsewhere():
    for file, part, *_ in ELSEWHERE.values():
        source = (ROOT / f"tests/{file}.py").read_text("utf-8")
        names = re.findall(rf"^def (test_\w*{part}\w*)", source, re.MULTILINE)
        assert len(names) == 1, (file, part)
        yield f"tests/{file}.py::{names[0]}"


def test_the_table_has_every_row_that_is_tried_and_no_other_with_the_figures_of_the_code():
    assert documented() == trials.FIGURES | {row: it[2:] for row, it in ELSEWHERE.items()}


def test_each_test_that_the_table_leans_on_is_still_there():
    assert len(list(tried_elsewhere())) == len(ELSEWHERE)


@pytest.mark.drill
def test_those_tests_pass_under_the_caps_too():
    caps = ("prlimit", f"--as={2 * trials.MORE_BYTES}", f"--cpu={2 * trials.CPU_SECONDS}")
    command = [*caps, sys.executable, "-m", "pytest", "-q", *set(tried_elsewhere())]
    subprocess.run(command, cwd=ROOT, check=True)
