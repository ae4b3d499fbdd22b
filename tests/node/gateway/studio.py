"""A broadcaster that many towns have enrolled, with no wire between them and no process."""

from dtn import bundle
from kit import node as api
from kit.broadcast.mux import Mux, Service
from kit.node.air import contents, health
from kit.node.gateway import admission, downlink, echoes, rundowns, towns
from kit.node.gateway.editing import SharedEditor
from kit.node.gateway.overview import Overview
from kit.node.routing import progress
from tests.node.air.station import Television
from tests.town import send


class Broadcaster:
    def __init__(self, first, *others, name="放送局", **options):
        """Its clock is turned with the first town's."""
        self.name, self.node = name, first.add("gateway", name, **options)
        self.towns = towns.Towns(self.node)
        for town in others:
            api.enrol(town.hq, "gateway", name, join_file := town.path(".join"))
            admission.add(self.towns, join_file)
        self.editor = SharedEditor(self.node).continued_on(self.node)
        first.nodes += [self.towns, self.editor]
        self.towns.read_clock = self.editor.read_clock = _Unturned()

    def home(self, town):
        return self.towns.get(town.hq.id)

    def hear(self, dispatcher, only=lambda wanted: True):
        """All that an HQ has for it, and its rundown."""
        hq, home = dispatcher.hq, self.towns.get(dispatcher.hq.id)
        dispatcher.step()
        for it in filter(only, dispatcher.wanted):
            downlink.take(home, bundle.encode(contents.bundle_of(hq, it)))
        rundowns.hear(home, dispatcher.issued.signed)

    def answer(self, hq):
        home = self.towns.get(hq.id)
        echoes.hear(hq, echoes.sign(home, echoes.own(home)))

    def serve(self, *dispatchers):
        """Hear each, send one turn, and answer each. Returns the stream."""
        for it in dispatchers:
            self.hear(it)
        stream = self.play()
        for it in dispatchers:
            self.answer(it.hq)
        return stream

    def play(self, *, is_flowing=True):
        unix_ms = self.node.read_clock().unix_ms
        if is_flowing:
            health.Gauge(self.node, "output", "air").well()
        self.editor.beat(is_flowing=is_flowing)
        mux, parts = Mux(Service(None, 2_000_000), unix_ms), []
        mux.load(self.editor.programme())
        while is_flowing and not (parts and mux.has_turned):
            parts.append(mux.read(70, unix_ms))
        self.editor.beat(mux.take_aired(), is_flowing=is_flowing)
        for _ in range(2 * len(self.towns)):
            self.editor.programme()
            self.editor.beat(is_flowing=is_flowing)
        return b"".join(parts)

    def names(self, ending=".xml"):
        """Of the files on air, by each town's code."""
        found = {}
        for it in self.editor.programme().items:
            if it.content.name.endswith(ending):
                found.setdefault(f"{it.tsi:06}", []).append(it.content.name)
        return found

    def has_heartbeat(self, town):
        names = self.names(".json").get(town.hq.roster.town.area, ())
        return any(it.startswith("heartbeat") for it in names)

    def states(self):
        seen = Overview(self.towns).sendings
        return [(it.town.name, it.row.message.title, it.row.airing.state) for it in seen]


class _Unturned:
    """So that a town can close these with its nodes."""

    def advance(self, **duration):
        pass


def fates(hq):
    return {
        (it.message.title, it.gateway.name): it.airing.state for it in progress.current_fates(hq)
    }


def watch(node, stream):
    return Television(node).watch(stream)


def notice(town, title="給水"):
    return send(town.hq, title=title, text="本文").message
