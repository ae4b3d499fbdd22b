"""What a shelter's screen may hold, for tests and for the manual's pictures."""

import json
import threading
from contextlib import contextmanager

from kit import node as api
from kit.node import settings
from kit.node.authoring import townbook
from kit.node.places import noticeboard
from kit.web import addresses, server
from tests.town import admit, send


@contextmanager
def served(node, port=0, **tables):
    """Its pages, from this process and on its own clock. Yields the phone page's address."""
    stop = threading.Event()
    with server.listen("127.0.0.1", port) as listener:

        def run():
            with api.open_home(node.home, read_clock=node.read_clock) as own:
                server.serve(own, listener, stop, settings.Settings(**tables))

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield addresses.urls(listener, "/")[0]
        finally:
            stop.set()
            thread.join()


def post(shelter, template=None, replacing="", **request):
    return noticeboard.post(shelter, api.Request(template, **request), replacing=replacing)


def evening(town, shelter):
    """No warning: people, and what the volunteers have posted."""
    admit(shelter, *(f"見本 {number}" for number in range(128)))
    post(shelter, "baths", time="19:00-21:00", place="校庭")
    post(shelter, "meals", time="18:00", place="体育館")
    town.carry(town.hq, shelter)


def order(town, shelter, **request):
    for name, kana in (("三根", "みつね"), ("大賀郷", "おおかごう")):
        townbook.add_district(town.hq, name, kana=kana)
    sent = send(town.hq, "evacuate", hazard="flood", districts=["三根", "大賀郷"], **request)
    town.carry(town.hq, shelter)
    return sent


def district_map(folder):
    """Invented outlines, for the districts of `order`."""
    corners = [
        (139.78, 33.11),
        (139.80, 33.09),
        (139.83, 33.11),
        (139.81, 33.135),
        (139.785, 33.13),
    ]
    beyond = [(139.755, 33.115), (139.76, 33.095), (139.785, 33.08)]
    rings = {"三根": [*corners, corners[0]], "大賀郷": [*corners[1::-1], *beyond, corners[1]]}
    geometries = [
        {
            "type": "MultiPolygon",
            "arcs": [[[number]]],
            "properties": {"area_name": name, "sort": "避難指示", "issue_or_lift": "発令"},
        }
        for number, name in enumerate(rings)
    ]
    objects = {"geodata": {"type": "GeometryCollection", "geometries": geometries}}
    path = folder / "districts.topojson"
    path.write_text(json.dumps({"type": "Topology", "objects": objects, "arcs": [*rings.values()]}))
    return path
