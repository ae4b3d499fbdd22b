"""`tasuki doctor`."""

import sqlite3
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from kit import words
from kit.cli.bilingual import Command, by_option, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node.authoring import issuing
from kit.node.home import Node
from kit.words import Phrase, Refusal, phrase

if TYPE_CHECKING:
    from kit.node.doctor import Finding


@click.command(cls=Command)
@click.option("--exercise", "names", multiple=True, metavar="NAME")
@click.option("--exercise-all", is_flag=True)
@yes_option
@by_option
@json_option
@pass_console
def doctor(
    console: Console,
    names: tuple[str, ...],
    exercise_all: bool,
    yes: bool,
    by: str | None,
    as_json: bool,
) -> None:
    from kit.node import doctor

    try:
        node = console.open()
    except (Refusal, sqlite3.Error) as error:
        findings = doctor.why_unopened(console.home, error)
    else:
        with node:
            findings = _go_round(console, node, names, exercise_all=exercise_all, yes=yes, by=by)
    if as_json:
        console.json(
            [
                {"name": it.name, "state": it.state, "advice": it.advice and it.advice.say("en")}
                for it in findings
            ]
        )
    else:
        rows = [
            (_label(console, it.name), phrase(f"doctor.{it.state}"), it.advice or " ")
            for it in findings
        ]
        console.table(rows)
    if broken := [_label(console, it.name) for it in findings if it.state == "broken"]:
        raise Refusal("doctor.found_broken", names=", ".join(broken))


def _label(console: Console, name: str) -> str:
    """A device has whatever name its owner gave it."""
    key = f"doctor.name_{name}"
    return console.words(key) if words.exists(key) else name


def _go_round(
    console: Console,
    node: Node,
    names: tuple[str, ...],
    *,
    exercise_all: bool,
    yes: bool,
    by: str | None,
) -> list["Finding"]:
    from kit.node import doctor

    checks = doctor.checks(node)
    # With settings that cannot be used, that is the finding, and nothing is moved.
    can_move = doctor.examine(node.home, checks[0]).state != "broken"
    named = [it for name in names if can_move for it in doctor.to_exercise(checks, name)]
    findings = []
    for check in named or checks:
        if not (can_move and check.exercise and (named or exercise_all)):
            findings.append(doctor.examine(node.home, check))
        elif check.question is None or yes or _is_allowed(console, check.question):
            if console.can_ask:
                console.warn(phrase("doctor.exercising", name=check.name))
            findings.append(doctor.exercise(node, check, issuing.operator(by)))
        elif named:
            raise Refusal("doctor.needs_yes", name=check.name)
        else:
            found = doctor.examine(node.home, check)
            skipped = phrase("doctor.needs_yes", name=check.name)
            findings.append(replace(found, advice=found.advice or skipped))
    return findings


def _is_allowed(console: Console, question: Phrase) -> bool:
    """Unlike other grave steps, with nobody to ask the answer is no."""
    try:
        console.confirm(question)
    except Refusal:
        return False
    return console.can_ask
