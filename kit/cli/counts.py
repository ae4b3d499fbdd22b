"""`tasuki prefecture counts`"""

from datetime import datetime

import click

from kit.cli.bilingual import Command, json_option
from kit.cli.console import Console, pass_console
from kit.node import labels
from kit.node.counts import overview
from kit.node.counts.overview import Figures, Overview, Town
from kit.node.places.situation import Shelter
from kit.words import phrase

_COLUMNS = (
    "town", "state", "people", "counts_households", "counts_open", "counts_full", "last_heard"
)  # fmt: skip


@click.command(cls=Command)
@json_option
@pass_console
def counts(console: Console, as_json: bool) -> None:
    with console.open() as node:
        seen, now = overview.read(node), node.now().wall
    if as_json:
        towns = [_town_json(it) for it in seen.towns]
        console.json({"area": seen.area, "total": _figures_json(seen.real), "towns": towns})
    elif seen.towns:
        _print(console, seen, now)
    else:
        console.say("counts.none")


def _print(console: Console, seen: Overview, now: datetime) -> None:
    rows = [
        (it.name, phrase(f"counts.{it.state}"), *_town_cells(it), age)
        for it in seen.towns
        for age in [labels.age(it.heard, now, console.language)]
    ]
    console.table([*rows, (phrase("counts.total"), None, *_cells(seen.real), None)], _COLUMNS)
    if seen.silent:
        minutes = overview.SILENT_AFTER.seconds // 60
        console.say("counts.silent_note", count=len(seen.silent), minutes=minutes)
    if seen.drilling:
        console.say("counts.drill_note")


def _town_cells(town: Town) -> list[str]:
    return [f"({it})" if town.is_drill else it for it in _cells(town)]


def _cells(it: Figures) -> list[str]:
    if it.present is None:
        return ["?"] * 4
    households = "?" if it.households is None else f"{it.households}{'+' * bool(it.unnamed)}"
    return [str(it.present), households, f"{it.open}/{len(it.shelters)}", str(it.full)]


def _figures_json(it: Figures) -> dict[str, object]:
    names = ("present", "households", "unnamed", "capacity", "open", "full", "no_news")
    return {name: getattr(it, name) for name in names}


def _town_json(it: Town) -> dict[str, object]:
    return {
        "id": it.id,
        "name": it.name,
        "area": it.area,
        "drill": it.is_drill,
        "silent": it.is_silent,
        "heard": it.heard,
        **_figures_json(it),
        "shelters": [_shelter_json(shelter) for shelter in it.shelters],
    }


def _shelter_json(it: Shelter) -> dict[str, object]:
    return {
        "name": it.name,
        "present": it.present,
        "households": Figures((it,)).households,
        "unnamed": it.unnamed,
        "capacity": it.capacity,
        "heard": it.heard,
    }
