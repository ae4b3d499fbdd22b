"""Commands for what HQ sets up once: regions, districts, phrases and ranks."""

from collections.abc import Sequence
from pathlib import Path

import click
import msgspec

from kit.alerts import regions as jma_regions
from kit.alerts import wording
from kit.alerts.grades import GRADES, gravity
from kit.cli.bilingual import PATH, Command, Group, json_option
from kit.cli.console import Console, pass_console
from kit.node.authoring import townbook
from kit.node.messaging import in_force, message_store
from kit.trust.roster import Town
from kit.words import phrase


@click.command(cls=Command)
@click.option("--tsunami-region", "tsunami", multiple=True, metavar="N")
@click.option("--quake-region", "quake", multiple=True, metavar="N")
@pass_console
def regions(console: Console, tsunami: tuple[str, ...], quake: tuple[str, ...]) -> None:
    with console.open() as node:
        if tsunami or quake:
            check_regions(console, node.roster.town.area, tsunami, quake)
            townbook.set_regions(node, tsunami or None, quake or None)
        show_regions(console, node.roster.town)


def check_regions(
    console: Console, area: str, tsunami: Sequence[str], quake: Sequence[str]
) -> None:
    """A slip here would be a warning missed."""
    coasts, inland = jma_regions.coasts_near(area), jma_regions.quake_regions_near(area)
    far_coasts = [it for it in map(jma_regions.parse_coast, tsunami) if it not in coasts]
    far_inland = [it for it in map(jma_regions.parse_quake_region, quake) if it not in inland]
    if far_coasts:
        far, near = jma_regions.name_coasts(far_coasts), jma_regions.name_coasts(coasts)
        console.warn(phrase("area.far_region", far=far, near=near or "-"))
    if far_inland:
        console.warn(phrase("area.far_quake_region", far=", ".join(far_inland)))
    if far_coasts or far_inland:
        console.confirm(phrase("cli.go_on"))


def show_regions(console: Console, town: Town) -> None:
    if town.tsunami_regions:
        console.say("area.coasts", coasts=jma_regions.name_coasts(town.tsunami_regions))
    elif near := jma_regions.coasts_near(town.area):
        console.say("area.all_regions", near=jma_regions.name_coasts(near))
    if town.quake_regions:
        console.say("area.quake_regions", regions=", ".join(town.quake_regions))


@click.group(cls=Group)
def district() -> None:
    pass


@district.command()
@click.argument("name")
@click.option("--kana", default="", metavar="KANA")
@click.option("--code", default="", metavar="CODE")
@pass_console
def add(console: Console, name: str, kana: str, code: str) -> None:
    with console.open() as node:
        added = townbook.add_district(node, name, kana=kana, code=code)
    console.say("town.district_saved", name=added.name, code=added.code)


@district.command("import")
@click.argument("file", type=PATH)
@pass_console
def import_districts(console: Console, file: Path) -> None:
    with console.open() as node:
        taken, refused = townbook.import_districts(node, file)
        console.say("town.districts_imported", count=taken, total=len(node.roster.districts))
    console.fail_with(refused)


@district.command("list")
@json_option
@pass_console
def list_districts(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed = node.roster.districts
    if as_json:
        console.json(msgspec.to_builtins(listed))
    else:
        console.table([(it.code, it.name, it.kana) for it in listed], ("code", "name", "kana"))


@district.command()
@click.argument("name")
@pass_console
def remove(console: Console, name: str) -> None:
    with console.open() as node:
        console.say("town.district_removed", name=townbook.remove_district(node, name).name)


@click.group(cls=Group)
def phrases() -> None:
    pass


@phrases.command("export")
@click.option("--out", required=True, type=PATH, metavar="FILE")
@pass_console
def export_phrases(console: Console, out: Path) -> None:
    with console.open() as node:
        townbook.export_phrases(node, out)
    console.say("cli.wrote", file=out)


@phrases.command("import")
@click.argument("file", type=PATH)
@pass_console
def import_phrases(console: Console, file: Path) -> None:
    with console.open() as node:
        console.say("phrases.imported", count=townbook.import_phrases(node, file))
        if keys := townbook.untranslated_changes(node):
            console.warn(phrase("phrases.only_japanese", keys=", ".join(keys)))


@click.command(cls=Command)
@click.option("--set", "change", type=(str, int), metavar="GRADE RANK")
@json_option
@pass_console
def rank(console: Console, change: tuple[str, int] | None, as_json: bool) -> None:
    with console.open() as node:
        if change:
            townbook.set_rank(node, *change)
        town, voice = (
            message_store.town_locality(node),
            wording.Voice(in_force.phrasebook(node), console.language),
        )
    grades = sorted((town.ranked(it) for it in GRADES.values() if not it.lifted), key=gravity)
    if as_json:
        console.json({grade.name: grade.rank for grade in grades})
    else:
        rows = [
            (
                it.rank,
                it.name,
                wording.title_of(voice, it, "weather") if wording.is_fixed(it, voice.book) else "",
            )
            for it in grades
        ]
        console.table(rows, ("rank", "grade", "title"))
