"""Half a day of a typhoon on an island, for the board. Everyone in it is invented."""

from itertools import islice

from kit import node as api
from kit.node.authoring import townbook
from kit.node.places import sites, supplies, tallies
from kit.node.rolls import roll
from kit.roll import people
from kit.roll.passes import Holder
from tests import residents
from tests.town import send

HOURS = 10
_LIST = """名称,緯度,経度,想定収容人数
三根小学校,33.1187,139.8032,400
三根公民館,33.1228,139.8105,120
大賀郷中学校,33.1046,139.7808,350
保健福祉センター,33.1132,139.7931,80
樫立公民館,33.0716,139.7961,90
中之郷公民館,33.0641,139.8137,150
末吉公民館,33.0809,139.8519,100
"""
# The head count at each two-hourly round, for as long as the van could get there.
_HEADS = {
    "三根小学校": (24, 96, 188, 241, 263),
    "三根公民館": (10, 41, 87, 118, 131),
    "大賀郷中学校": (8, 52, 140, 176, 158),
    "保健福祉センター": (22, 48, 61, 66, 69),
    "樫立公民館": (0, 12, 30, 37, 41),
    "中之郷公民館": (15, 44, 72),
    "末吉公民館": (),
}
_REQUESTS = (
    ("三根小学校", "blankets", "120", "today"),
    ("三根公民館", "water", "200", "now"),
    ("三根公民館", "toilets", "4", "today"),
    ("保健福祉センター", "nurse", "2", "now"),
    ("中之郷公民館", "water", "60", "today"),
)


def scene(town):
    """Seven shelters: one over capacity, one cut off hours ago, one never heard from.

    It turns the town's clocks on by HOURS, so for a running board start them that long ago.
    Returns the shelters' nodes by name.
    """
    hq, invented = town.hq, residents.residents(40, seed=7)
    (listed := town.path(".csv")).write_text(_LIST)
    sites.import_sites(hq, listed)
    for name, kana in (("三根", "みつね"), ("大賀郷", "おおかごう"), ("中之郷", "なかのごう")):
        townbook.add_district(hq, name, kana=kana)
    shelters = {name: town.add("shelter", name) for name in _HEADS}
    town.carry(hq, *(shelters[name] for name in _HEADS if _HEADS[name]))
    for visit in range(5):
        town.advance(hours=1, minutes=50)
        reached = {name: heads[visit] for name, heads in _HEADS.items() if len(heads) > visit}
        for name, heads in reached.items():
            if visit == 1:
                roll.admit(
                    shelters[name], [Holder(people.new_id(), it) for it in islice(invented, 3)]
                )
            tallies.count_heads(shelters[name], str(heads))
        for name, *request in _REQUESTS if visit == 2 else ():
            supplies.ask(shelters[name], *request)
        if visit == 3:
            send(hq, "evacuate", hazard="landslide", districts=["三根", "大賀郷", "中之郷"])
        stick = town.carry(hq) if visit in (2, 4) else None
        for name in reached if stick else ():
            town.advance(minutes=4)
            api.sync_folder(shelters[name], stick)
        if stick:
            api.sync_folder(hq, stick)
    town.advance(minutes=6)
    return shelters
