"""A made-up evening, for the desks' snapshots and the manual's screenshots."""

from textual.widgets import Input

from kit.node.exchange import activity
from kit.node.places import sites, supplies, tallies
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from kit.roll.passes import Holder
from tests.desk import typing
from tests.town import admit, pass_of, send

SCENES = {
    "check_in": ("shelter", "takaha", "<down>"),
    "card": (
        "shelter",
        "加藤 健",
        "<f2>",
        "<enter>",
        "katou ken",
        *["<enter>"] * 5,
        "2",
        "<enter>",
        "6",
    ),
    "household_pass": ("shelter", "PASS", "3"),
    "counts": ("shelter", "<f6>"),
    "enquiry": ("shelter", "<f8>", "さとう"),
    "noticeboard": ("shelter", "<ctrl+n>", "n", "1", "<enter>", "18:00", "<ctrl+s>"),
    "town": ("hq", "r"),
    "duplicates": ("hq", "r", "d"),
}


def stage(town, scene, monkeypatch):
    """The node whose desk shows it, and what to do at that desk."""
    monkeypatch.setattr(activity, "read", lambda home: [])  # as though `tasuki run` were up
    hq, (role, *strokes) = town.hq, SCENES[scene]
    shelter, second = (town.add("shelter", it) for it in ("三根小学校", "末吉公民館"))
    sites.add(hq, "三根小学校", capacity="300")
    sites.add(hq, "末吉公民館", capacity="60")
    send(hq, "evacuate", hazard="flood", districts=["三根"])
    town.carry(hq, shelter, second)
    ichiro = {"kana": "たかはし いちろう", "birth": "S25.4.1", "sex": "male"}
    for node, digit, card in (
        (shelter, "1", Details("髙橋 一郎", **ichiro, needs=("medical",), note="インスリン")),
        (second, "2", Details("高橋 一郎", **ichiro, phone="090-0000-0001")),
    ):
        desk.admit(node, [Holder(digit * 32, card)])  # with fixed IDs, which order the pair
    admit(shelter, "高浜 蓮", kana="たかはま れん", birth="R2.2.29", stay="car", needs=("allergy",))
    family = admit(second, "佐藤 花子", "佐藤 修", "佐藤 結衣", kana="さとう はなこ", consent=True)
    tallies.count_heads(shelter, "128")
    tallies.count_heads(second, "64")
    supplies.ask(shelter, "water", "200", "now")
    town.carry(shelter, hq)
    town.advance(minutes=40)
    town.carry(second, hq, shelter)
    town.advance(minutes=12)
    node = hq if role == "hq" else shelter

    async def play(pilot):
        for stroke in strokes:
            await typing(pilot, pass_of(second, *family) if stroke == "PASS" else stroke)
        await pilot.app.workers.wait_for_complete()
        for box in pilot.app.screen.query(Input):
            box.cursor_blink = False
        pilot.app.screen.look_again()
        await pilot.pause()

    return node, play
