"""A scenario's town: real homes in a scratch folder, with their pages being served."""

import base64
import html
import http.client
import re
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode

from kit import node as api
from kit.demo import airwaves
from kit.demo.scenarios import Scenario
from kit.demo.steps import HQ
from kit.node import clock, files, settings
from kit.node.authoring import townbook
from kit.node.exchange import carrying
from kit.node.exchange.ferry import Exchange
from kit.node.home import Node
from kit.trust.roster import Town
from kit.web import server

LOOPBACK = "127.0.0.1"
_PAGE_WAIT_SECONDS = 30
_AS_A_FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@dataclass(frozen=True)
class Screen:
    """A shelter or a receiver, and its pages."""

    node: Node
    listener: socket.socket
    has_television: bool

    @property
    def name(self) -> str:
        return self.node.member.name

    def signage(self) -> str:
        """The page's text, as a television would fetch it."""
        return html.unescape(self.fetch("/signage").decode())

    def pass_for(self, fields: dict[str, str]) -> bytes:
        """The picture that a phone gets for the check-in form."""
        found = re.search(b'base64,([^"]+)', self.fetch("/checkin", urlencode(fields).encode()))
        return base64.b64decode(found[1]) if found else b""

    def fetch(self, path: str, upload: bytes | None = None) -> bytes:
        port = self.listener.getsockname()[1]
        connection = http.client.HTTPConnection(LOOPBACK, port, timeout=_PAGE_WAIT_SECONDS)
        with closing(connection):
            connection.request("POST" if upload else "GET", path, upload, _AS_A_FORM)
            return connection.getresponse().read()


@dataclass
class Stage:
    folder: Path
    hq: Node
    screens: dict[str, Screen]  # by the scenario's names
    ferries: list[Node]  # one, or none
    hq_pages: socket.socket
    ports: dict[Node, int]  # where each of the others listens for the ferry
    last_stop: Node

    @property
    def shelters(self) -> list[Screen]:
        return [it for it in self.screens.values() if it.node.member.role == "shelter"]

    @property
    def ferry(self) -> Node:
        return self.ferries[0]

    def node(self, name: str) -> Node:
        return self.hq if name == HQ else self.screens[name].node

    def visit(self, stop: Node) -> Exchange:
        """The ferry calls. One machine has no second network to find it on, so it is told where."""
        self.last_stop = stop
        return _whole(api.sync_peer(self.ferry, LOOPBACK, self.ports[stop]))

    def visit_again(self) -> Exchange:
        return self.visit(self.last_stop)

    def carry_a_stick(self, *stops: Node) -> None:
        """An empty one, so that it brings only what these have."""
        stick = Path(tempfile.mkdtemp(prefix="stick-", dir=self.folder))
        for node in stops:
            _whole(api.sync_folder(node, stick))


@contextmanager
def build(
    scenario: Scenario,
    town: Town | None = None,
    *,
    lan: bool = False,
    since: datetime | None = None,
) -> Iterator[Stage]:
    """In `town`, if not in the scenario's own. With `since`, its clocks start from that time."""
    setting = scenario.town
    town = town or Town(setting.name, setting.area, setting.tsunami_regions)
    behind_ms = clock.system_clock().unix_ms - clock.to_unix_ms(since) if since else 0

    def read_clock() -> clock.Reading:
        reading = clock.system_clock()
        return replace(reading, unix_ms=reading.unix_ms - behind_ms)

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tasuki-demo-")))
        with files.naming(scenario.path):
            hq = stack.enter_context(
                api.init_home(
                    folder / "hq",
                    town.name,
                    town.area,
                    tsunami_regions=town.tsunami_regions,
                    quake_regions=town.quake_regions,
                    read_clock=read_clock,
                )
            )
            for district in setting.districts:
                townbook.add_district(hq, district.name, kana=district.kana)
        screens, ferries = {}, []
        for number, actor in enumerate(setting.nodes, start=1):
            join_file = folder / "next.join"
            api.enrol(hq, actor.role, actor.name, join_file)
            home = folder / ("ferry" if actor.role == "ferry" else f"{actor.role}{number}")
            node = stack.enter_context(api.join_home(home, join_file, read_clock=read_clock))
            join_file.unlink()
            if actor.role == "ferry":
                ferries.append(node)
            else:
                pages = stack.enter_context(_serving(node, lan))
                screens[actor.name] = Screen(node, pages, actor.television)
        stops = (hq, *(it.node for it in screens.values())) if ferries else ()
        ports = {stop: stack.enter_context(_listening(stop)) for stop in stops}
        if viewers := [it.node for it in screens.values() if it.has_television]:
            stack.enter_context(airwaves.between(hq, viewers))
        hq_pages = stack.enter_context(_serving(hq, lan))
        yield Stage(folder, hq, screens, ferries, hq_pages, ports, hq)


def _whole(exchange: Exchange) -> Exchange:
    for refusal in exchange.refused:
        raise refusal
    return exchange


@contextmanager
def _listening(node: Node) -> Iterator[int]:
    wanted, stop = settings.Ferry(discovery=False, sticks=False), threading.Event()
    with (
        carrying.listen(f"{LOOPBACK}:0", is_chosen=True) as listener,
        carrying.running(node, listener, wanted, lambda said: None, stop),
    ):
        yield listener.getsockname()[1]


@contextmanager
def _serving(node: Node, lan: bool) -> Iterator[socket.socket]:
    """What `tasuki run` does, with its own connection to the home."""
    stop = threading.Event()
    with server.listen("0.0.0.0" if lan else LOOPBACK, 0) as listener:

        def run() -> None:
            with api.open_home(node.home, read_clock=node.read_clock) as own:
                server.serve(own, listener, stop, settings.Settings())

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield listener
        finally:
            stop.set()
            thread.join()
