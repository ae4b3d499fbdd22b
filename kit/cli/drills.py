"""The demo, and the other drills."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kit.cli import drill_views
from kit.cli.bilingual import PATH, Command, Group, WrongCall, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.cli.running import stop_on_signal
from kit.node import labels
from kit.node.drilling import drill_news, drill_reports, drill_rolls, drills
from kit.node.rolls import writing
from kit.words import Refusal, phrase

if TYPE_CHECKING:  # slow to import
    from kit.demo.scenarios import Scenario

# Long enough to look from the terminal to the signage and back.
_DEMO_PAUSE_SECONDS = 4.0


@click.command(cls=Command)
@click.option("--alert", type=PATH, metavar="FILE")
@click.option("--headless", is_flag=True)
@click.option("--lan", is_flag=True)
@pass_console
def demo(console: Console, alert: Path | None, headless: bool, lan: bool) -> None:
    from kit.demo import shows

    watched = not headless and sys.stdout.isatty()
    stop = stop_on_signal()

    def pause() -> None:
        print(flush=True)
        if stop.wait(_DEMO_PAUSE_SECONDS if watched else 0):
            raise Refusal("cli.interrupted")

    with shows.demo(alert, lan=lan, tell=console.tell, pause=pause) as stage:
        if watched:
            print()
            shows.invite(stage, console.tell)
            stop.wait()


@click.group(cls=Group)
def drill() -> None:
    pass


@drill.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    from kit.demo import scenarios

    listed = {name: scenarios.read(path) for name, path in scenarios.shipped().items()}
    if as_json:
        console.json([drill_views.scenario_json(name, it) for name, it in listed.items()])
        return
    rows = [(name, it.scenes[-1].minute, it.title.phrase, it.path) for name, it in listed.items()]
    console.table(rows, ("drill_name", "drill_minutes", "title", "drill_file"))


@drill.command()
@click.argument("scenario", metavar="NAME|FILE")
@click.option("--live", is_flag=True)
@yes_option
@json_option
@pass_console
def play(console: Console, scenario: str, live: bool, yes: bool, as_json: bool) -> None:
    from kit.demo import scenarios

    found = scenarios.find(scenario)
    _play_live(console, found, yes, as_json) if live else _rehearse(console, found, as_json)


@drill.command()
@yes_option
@pass_console
def start(console: Console, yes: bool) -> None:
    with console.open() as node:
        drills.require_peace(node)
        console.confirm(phrase("drill.ask_start"), already=yes)
        drills.start(node)
    console.say("drill.began")


@drill.command()
@click.option("--real", is_flag=True)
@pass_console
def end(console: Console, real: bool) -> None:
    with console.open() as node:
        if real:
            console.say("drill.kept", count=drills.turn_real(node))
        else:
            drills.end(node)
        console.say("drill.ended" if node.is_hq else "drill.left_staff")
        for line in drill_news.decisions(node):
            console.tell(line)


@drill.command()
@json_option
@pass_console
def report(console: Console, as_json: bool) -> None:
    with console.open() as node:
        found = drill_reports.at_hq(node)
    console.json(asdict(found)) if as_json else drill_views.show(console, found)


@drill.command()
@click.argument("people", nargs=-1, metavar="[PERSON]...")
@click.option("--real", is_flag=True)
@click.option("--drill", "of_drill", is_flag=True)
@click.option("--erase", is_flag=True)
@yes_option
@json_option
@pass_console
def roll(
    console: Console,
    people: tuple[str, ...],
    real: bool,
    of_drill: bool,
    erase: bool,
    yes: bool,
    as_json: bool,
) -> None:
    if real + of_drill + erase > 1 or (people and not (real or of_drill)):
        raise WrongCall(phrase("drill.one_decision"))
    with console.open() as node:
        writing.require_roll(node)
        said = None
        if real:
            said = phrase("drill.kept", count=drills.keep(node, people))
        elif of_drill:
            said = phrase("drill.moved", count=drill_rolls.to_drill(node, people))
        elif erase:
            drill_rolls.require_erasable(node)
            count = len(drill_rolls.list_aside(node))
            console.confirm(phrase("drill.ask_erase", count=count), already=yes)
            said = phrase("drill.erased", count=drill_rolls.erase(node))
        listed = drill_rolls.list_undecided(node)
    if as_json:
        console.json([asdict(it.person) | {"roll": it.roll} for it in listed])
        return
    if said or not listed:
        console.tell(said or phrase("drill.none_undecided"))
    rows = [
        (
            phrase(f"drill.on_{it.roll}"),
            it.person.shelter,
            labels.name(it.person, console.language),
            it.present,
            it.person.since,
            it.person.id,
        )
        for it in listed
    ]
    if rows:
        console.table(rows, ("drill_roll", "shelter", "name", "present", "since", "id"))


def _rehearse(console: Console, scenario: "Scenario", as_json: bool) -> None:
    from kit.demo import shows

    wait = _waiting()

    def pause() -> None:
        wait(0)
        if not as_json:
            print(flush=True)

    played = shows.rehearse(
        scenario, tell=(lambda _: None) if as_json else console.tell, pause=pause
    )
    if as_json:
        console.json(drill_views.rehearsal_json(played))
    else:
        print()
        drill_views.show(console, played.report, played.minute)
    console.fail_with(
        [
            Refusal("drill.did_not_happen", scene=it.scene, step=it.step, line=it.line).about(
                scenario.path
            )
            for it in played.checks
            if it.has_failed
        ]
    )


def _play_live(console: Console, scenario: "Scenario", yes: bool, as_json: bool) -> None:
    from kit.demo import live

    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        console.confirm(phrase("drill.ask_live"), already=yes)
        # Staff need their steps even when standard output is for a program.
        tell = console.warn if as_json else console.report
        live.play(node, scenario, tell=tell, wait=_waiting())
        found = drill_reports.at_hq(node)
    console.json(asdict(found)) if as_json else drill_views.show(console, found)


def _waiting() -> Callable[[float], None]:
    stop = stop_on_signal()

    def wait(seconds: float) -> None:
        if stop.wait(seconds):
            raise Refusal("cli.interrupted")

    return wait
