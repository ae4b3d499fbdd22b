"""A whole scenario in a scratch town: as the demo, or as a rehearsal that ends in a report."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from kit.demo import casting, proofreading, scenarios
from kit.demo import stage as staging
from kit.demo.player import Check, Player
from kit.demo.scenarios import Scenario, Scene
from kit.demo.stage import Stage
from kit.node import clock, files
from kit.node.drilling.drill_reports import Report
from kit.web import addresses
from kit.words import Phrase, Refusal, Tell, phrase


@dataclass(frozen=True)
class Rehearsal:
    report: Report
    checks: tuple[Check, ...]
    starts: tuple[tuple[datetime, int], ...]  # when each scene began, and its minute in the story

    def minute(self, at: datetime) -> int:
        return max((it for began, it in self.starts if began <= at), default=self.starts[0][1])


@contextmanager
def demo(
    alert: Path | None, *, lan: bool, tell: Tell, pause: Callable[[], None]
) -> Iterator[Stage]:
    """Play the trial to its end, and keep the town up for as long as the block lasts."""
    scenario = scenarios.find(scenarios.DEMO)
    town, since = casting.town_for(alert, scenario.town.area) if alert else (None, None)
    with staging.build(scenario, town, lan=lan, since=since) as stage:
        tell(phrase("demo.town", town=stage.hq.member.name, folder=stage.folder))
        if since:
            tell(phrase("demo.replayed", at=clock.minute(since)))
        _tell_addresses(stage, tell)
        player = Player(stage, alert)
        for scene in scenario.scenes:
            pause()
            tell(phrase("demo.scene", number=scene.number, title=scene.title.phrase))
            for check in player.play(scene):
                if check.has_failed:
                    raise Refusal("demo.did_not_happen", line=check.line)
                tell(check.told)
        pause()
        tell(phrase("demo.all_true"))
        yield stage


def rehearse(scenario: Scenario, *, tell: Tell, pause: Callable[[], None]) -> Rehearsal:
    """To its end, whatever fails on the way: the report is most wanted then."""
    proofreading.check_story(scenario)
    with staging.build(scenario) as stage:
        proofreading.check_messages(scenario, stage.hq)
        tell(scenario.title.phrase)
        player, checks, starts = Player(stage), [], []
        for scene in scenario.scenes:
            pause()
            tell(heading(scene))
            starts.append((stage.hq.now().wall, scene.minute))
            with files.naming(scenario.path):
                for it in player.play(scene):
                    tell(it.told)
                    checks.append(it)
            player.let_the_carousel_turn()
        return Rehearsal(player.report(), tuple(checks), tuple(starts))


def heading(scene: Scene) -> Phrase:
    return phrase("drill.scene", number=scene.number, minute=scene.minute, title=scene.title.phrase)


def invite(stage: Stage, tell: Tell) -> None:
    _tell_addresses(stage, tell)
    tell(phrase("demo.try"))
    program, hq, ferry = map(shlex.quote, (sys.argv[0], str(stage.hq.home), str(stage.ferry.home)))
    stops = (stage.hq, *(it.node for it in stage.shelters))
    calls = (f"{ferry} ferry sync {staging.LOOPBACK}:{stage.ports[it]}" for it in stops)
    for arguments in (f"{hq} desk", *calls):
        tell(phrase("demo.command", command=f"{program} --home {arguments}"))
    tell(phrase("demo.until_stopped"))


def _tell_addresses(stage: Stage, tell: Tell) -> None:
    for screen in stage.screens.values():
        for url in addresses.urls(screen.listener, "/signage"):
            tell(phrase("web.signage", name=screen.name, url=url))
    for url in addresses.urls(stage.hq_pages, "/board"):
        tell(phrase("web.board", url=url))
    tell(phrase("demo.phone_page"))
