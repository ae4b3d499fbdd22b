"""A scenario on the town's own nodes. HQ sends its messages, and people do the rest."""

from collections.abc import Callable
from dataclasses import replace

import msgspec

from kit.alerts.orders import EVERYWHERE, WHOLE_AREA
from kit.demo import proofreading, steps
from kit.demo.dispatch import Dispatcher, title
from kit.demo.player import named
from kit.demo.scenarios import Scenario
from kit.demo.shows import heading
from kit.demo.steps import Step
from kit.node.drilling import drills
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.words import Phrase, Refusal, Tell, phrase, typed

# A real warning stops the script within this.
_LOOK_SECONDS = 1.0


def play(hq: Node, scenario: Scenario, *, tell: Tell, wait: Callable[[float], None]) -> None:
    """Begins a drill if none is on, and leaves it on: the ferry has yet to come home."""
    hq.require_role("home.hq_only", "hq")
    scenario, strangers = _fitted(hq, scenario)
    proofreading.check_story(scenario)
    proofreading.check_messages(scenario, hq)
    drills.settle(hq)
    if not hq.roster.incident.drill:
        drills.start(hq)
        tell(phrase("drill.began"))
    drill, began = hq.roster.incident.id, hq.read_clock().uptime
    tell(scenario.title.phrase)
    if strangers:
        tell(phrase("drill.whole_area", names=", ".join(strangers)))

    def require_drill() -> None:
        if hq.roster.incident.id != drill:
            raise Refusal("drill.broken_off")

    dispatcher = Dispatcher(hq)
    for scene in scenario.scenes:
        while (left := scene.minute * 60 - hq.read_clock().uptime.since(began) / 1000) > 0:
            wait(min(left, _LOOK_SECONDS))
            require_drill()
        tell(heading(scene))
        for step in scene.steps:
            # In one transaction, so that no exercise goes out after the drill's end.
            with hq.transaction():
                require_drill()
                lines = _act(dispatcher, step)
            for line in lines:
                tell(line)
    tell(phrase("drill.played"))


def _fitted(hq: Node, scenario: Scenario) -> tuple[Scenario, list[str]]:
    """With this town's coast, and its whole area for the scenario's districts that it lacks."""
    strangers = [it.name for it in scenario.town.districts if not _has_district(hq, it.name)]

    def fitted(step: Step) -> Step:
        if not isinstance(step, steps.Send):
            return step
        districts = dict.fromkeys(WHOLE_AREA if it in strangers else it for it in step.districts)
        return msgspec.structs.replace(step, districts=tuple(districts))

    town = msgspec.structs.replace(scenario.town, tsunami_regions=hq.roster.town.tsunami_regions)
    scenes = tuple(replace(it, steps=tuple(map(fitted, it.steps))) for it in scenario.scenes)
    return replace(scenario, town=town, scenes=scenes), strangers


def _has_district(hq: Node, name: str) -> bool:
    try:
        return typed.fold(name) in EVERYWHERE or bool(enrolment.find_district(hq, name))
    except Refusal:
        return False


def _act(dispatcher: Dispatcher, step: Step) -> list[Phrase]:
    match step:
        case steps.Warn() | steps.Send():
            alert = dispatcher.send(step)
            return [phrase("demo.line", line=phrase("demo.signed", title=title(alert)))]
        case steps.Lift():
            lifted = [title(dispatcher.sent[it]) for it in step.messages if dispatcher.lift(it)]
            return [phrase("demo.line", line=phrase("demo.signed_lift", title=it)) for it in lifted]
    lines = _for_people(step)
    if isinstance(step, steps.Ferry | steps.Stick | steps.Television) and step.shows:
        lines.append(phrase("drill.see_shown", title=title(dispatcher.sent[step.shows])))
    return [phrase("drill.to_do", line=it) for it in lines]


def _for_people(step: Step) -> list[Phrase]:
    """Nothing for what only a stage can do, or know."""
    match step:
        case steps.Ferry():
            route = named(step.to[0])
            for stop in step.to[1:]:
                route = phrase("drill.then", first=route, second=named(stop))
            return [phrase("drill.do_ferry", route=route)]
        case steps.Stick():
            key = "drill.do_phone" if isinstance(step, steps.Phone) else "drill.do_stick"
            return [phrase(key, first=named(step.source), second=named(step.to))]
        case steps.Television():
            return [phrase("drill.do_television", place=step.at)]
        case steps.CheckIn():
            return [phrase(f"drill.do_{step.by}_check_in", shelter=step.at, count=len(step.people))]
        case steps.CheckOut():
            return [phrase("drill.do_check_out", shelter=step.at)]
        case steps.Tell():
            return [step.phrase]
        case steps.Lifted():
            return [phrase("drill.see_lifted", places=", ".join(step.at))]
        case steps.Roll(known=known) if known:
            return [phrase("drill.see_roll", shelter=step.of or phrase("demo.whole_town"))]
    return []
