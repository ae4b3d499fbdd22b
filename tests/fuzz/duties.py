"""What a node must still do after any input. Even a refusal here is a finding: it would come
again at every later look, and nobody can take a record back out."""

import asyncio
import io
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from unittest import mock

from starlette.routing import Router

from dtn import bundle, parcel
from kit import node as api
from kit.cli.console import Console
from kit.cli.main import tasuki
from kit.devices import qr
from kit.node.air.programme import Editor
from kit.node.answering import supporter_notices
from kit.node.counts import own, summaries
from kit.node.equipment.scenes import Lookout
from kit.node.exchange import parcels
from kit.node.home import Node
from kit.node.places.situation import Watch
from kit.node.settings import Settings
from kit.node.sound import playing
from kit.web import app
from kit.web.site import Aside, Site
from kit.words import Refusal
from tests.fuzz import chores

# DOCUMENT stands for each that the node has, and FILE for a file of the scene's.
_ALERTS = ["status", "log", "alert list --all", "alert show DOCUMENT"]
_ROLL = [
    *("roll list", "roll enquire 見本", "roll care --out FILE.html", "shelter counts"),
    *("roll export --out FILE.csv", "roll export --out FILE.xml"),
    *("roll passes --out FILE.html", "request list", "question calls", "supporter list"),
]
_OFFICE = [
    *("nodes", "health", "roll duplicates", "roll held", "incident late", "question tally"),
    *("update list", "supporter notices", "neighbour guests", "neighbour list"),
    "alert reports DOCUMENT",
]
_EXPORTS = ["alert export DOCUMENT --out FILE.xml --format cap"]
_COMMANDS = {
    ("alerts", "hq"): [*_ALERTS, *_EXPORTS],
    ("alerts", "shelter"): _ALERTS,
    ("reports", "hq"): [*_ALERTS[:2], *_OFFICE],
    ("reports", "shelter"): _ALERTS[:2],
    ("counts", "hq"): ["status", "prefecture counts"],
    ("roll", "hq"): [*_ALERTS[:3], *_ROLL, *_OFFICE, "roll export --out FILE.xlsx"],
    ("roll", "shelter"): [*_ALERTS[:3], *_ROLL, "notice list"],
}
# These concern the odd record alone.
_HARMLESS = ("pass.left_out", "alert.not_ours")
_PAGES = {"hq": ["/signage", "/", "/cap.atom", "/board"], "shelter": ["/signage", "/", "/cap.atom"]}
# The same few codes would otherwise take a third of the time.
_drawn = lru_cache(qr.svg)


@dataclass
class _Console(Console):
    node: Node | None = None

    @contextmanager
    def open(self):
        yield self.node


def perform(node, matter):
    """`matter` is what the input could have touched: alerts, reports, counts, roll or roster."""
    if matter == "roster":  # HQ may take any other duty away from a node
        _command(node, "alert list --all", "")
        asyncio.run(_visit(node, ["/signage"]))
        return
    role = node.member.role
    if role in ("hq", "shelter"):
        api.check_out(node, api.check_in(node, "見本 五郎").id)
    for each in parcel.unpack(parcels.pack(node)):
        bundle.decode(each)
    documents = [it.message.document_id for it in api.list_alerts(node, everything=True)]
    for command in _COMMANDS.get((matter, role), _ALERTS[:2]):
        for document in documents if "DOCUMENT" in command else [""]:
            _command(node, command, document)
    if matter == "alerts":
        for alert in Lookout(node).look().alerts:
            playing.cue_of(node, alert)
    asyncio.run(_visit(node, _PAGES.get(role, ())))
    if node.is_hq:
        supporter_notices.produce(node)
        Editor(node).programme()
        summaries.encode(own.summarise(node, Watch().look(node)), "", node.credentials.keys.signing)
    if matter == "roll" and role in ("hq", "shelter"):
        chores.do_all(node)
        api.read_status(node)


def _command(node, command, document):
    file = str(node.home.parent / "out")
    words = [it.replace("FILE", file).replace("DOCUMENT", document) for it in command.split()]
    screen = io.TextIOWrapper(io.BytesIO(), "utf-8")
    try:
        with redirect_stdout(screen), mock.patch.object(qr, "svg", _drawn):
            tasuki.main(words, "tasuki", obj=_Console(node.home, "ja", node), standalone_mode=False)
    except Refusal as refusal:
        if refusal.phrase.key not in _HARMLESS:
            raise


async def _visit(node, paths):
    async def in_this_thread(_, work):
        return work(node)

    async def send(message):
        assert message.get("status", 200) == 200

    site = Site(node, Settings(), lambda: "http://127.0.0.1/", lambda: False)
    router = Router(app.create(site).routes)  # without the middleware, which would apologise
    request = {"type": "http", "method": "GET", "headers": [], "query_string": b""}
    ends = {"server": ("127.0.0.1", 80), "client": ("127.0.0.1", 1), "scheme": "http"}
    with mock.patch.object(Aside, "run", in_this_thread):
        for path in paths:
            await router(request | ends | {"path": path}, None, send)
