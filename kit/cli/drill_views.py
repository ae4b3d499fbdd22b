"""A drill's report, as tables and as JSON."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Any

from kit.alerts.message import JST
from kit.cli.console import Console
from kit.node.drilling.drill_reports import Arrival, Report, Station
from kit.words import LANGUAGES, exists, phrase

if TYPE_CHECKING:  # slow to import
    from kit.demo.scenarios import Scenario
    from kit.demo.shows import Rehearsal

_Minute = Callable[[datetime], int]


def show(console: Console, report: Report, minute: _Minute | None = None) -> None:
    """`minute` gives the story's time, where that is not the clock's."""

    def cells(it: Arrival) -> tuple[object, ...]:
        at = f"{it.at.astimezone(JST):%H:%M:%S}" if it.at else None
        taken = None if it.seconds is None else f"{it.seconds // 60}:{it.seconds % 60:02}"
        when = (minute(it.at) if it.at else None) if minute else taken
        via = phrase(f"via.{it.via}") if it.via and exists(f"via.{it.via}") else it.via
        return it.name, phrase(f"drill.{it.state}"), at, when, via

    columns = ("drill_state", "at", "drill_minute" if minute else "drill_taken", "drill_via")
    for sent in report.messages:
        at = f"{sent.sent.astimezone(JST):%H:%M:%S}"
        console.say("drill.message", at=at, title=sent.title)
        console.table([cells(it) for it in sent.arrivals], ("name", *columns))
        print()
    rows = [
        (it.name, phrase(f"drill.{_contact(it)}"), it.last_heard, it.checked_in, it.at_hq)
        for it in report.nodes
    ]
    console.table(rows, ("name", "state", "last_heard", "drill_checked_in", "drill_at_hq"))
    states = [it.state for sent in report.messages for it in sent.arrivals]
    console.say("drill.total", arrived=states.count("arrived"), missing=states.count("missing"))
    if minute is None and "missing" in states:
        console.say("drill.unconfirmed")


def scenario_json(name: str, scenario: "Scenario") -> dict[str, object]:
    title = {"ja": scenario.title.ja, "en": scenario.title.en}
    minutes = scenario.scenes[-1].minute
    return {"name": name, "title": title, "minutes": minutes, "file": str(scenario.path)}


def rehearsal_json(played: "Rehearsal") -> dict[str, Any]:
    report = asdict(played.report)
    for arrival in (it for sent in report["messages"] for it in sent["arrivals"]):
        arrival["minute"] = played.minute(arrival["at"]) if arrival["at"] else None
    checks = [
        {"scene": it.scene, "step": it.step, "happened": it.happened}
        | {"line": {language: it.line.say(language) for language in LANGUAGES}}
        for it in played.checks
        if it.happened is not None
    ]
    return report | {"passed": not any(it.has_failed for it in played.checks), "checks": checks}


def _contact(it: Station) -> str:
    if it.cut_off:
        return "cut_off"
    return "in_touch" if it.last_heard or it.at_hq else "not_heard"
