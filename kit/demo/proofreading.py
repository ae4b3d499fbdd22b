"""Finding a scenario's mistakes before any of it is played."""

from collections import Counter, defaultdict

from kit import node as api
from kit.alerts import forms
from kit.demo import scenarios, steps
from kit.demo.scenarios import Scenario, Setting
from kit.demo.steps import HQ, Step
from kit.node import files
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.roll import applications, cards
from kit.roll.events import Details
from kit.words import Refusal, phrase, typed

_SCREENS = ("shelter", "receiver")


def check_story(scenario: Scenario) -> None:
    """That each step speaks only of nodes, messages and people that there are by then."""
    with files.naming(scenario.path):
        story, minute = _Story(scenario.town), 0
        for scene in scenario.scenes:
            with scenarios.at(scene.number):
                if scene.minute < minute:
                    raise Refusal("drill.backwards", minute=minute)
            minute = scene.minute
        for scene, number, step in scenario.numbered():
            with scenarios.at(scene.number, number):
                story.follow(step)


def check_messages(scenario: Scenario, hq: Node) -> None:
    """That this HQ could write each one. Nothing is sent."""
    liftable: dict[str, bool] = {}
    with files.naming(scenario.path):
        for scene, number, step in scenario.numbered():
            with scenarios.at(scene.number, number):
                match step:
                    case steps.Warn():
                        liftable[step.id] = True
                    case steps.Send():
                        form = forms.of(api.draft_alert(hq, step.request).message)
                        liftable[step.id] = bool(
                            form and form.kind in ("order", "civil_protection")
                        )
                    case steps.Lift() if not all(liftable[it] for it in step.messages):
                        raise Refusal("compose.cannot_lift")


class _Story:
    def __init__(self, town: Setting) -> None:
        names = [HQ, *(enrolment.checked_name(it.name) for it in town.nodes)]
        for name, count in Counter(map(typed.fold, names)).items():
            if count > 1:
                raise Refusal("drill.twice", name=name)
        if sum(it.role == "ferry" for it in town.nodes) > 1:
            raise Refusal("drill.one_ferry")
        self._town = town
        self._roles = {HQ: "hq"} | {it.name: it.role for it in town.nodes}
        self._sent: set[str] = set()
        self._lifted: set[str] = set()
        self._present = defaultdict[str, list[str]](list)

    def follow(self, step: Step) -> None:
        match step:
            case steps.Warn() | steps.Send():
                self._send(step)
            case steps.Lift():
                for message in step.messages:
                    self._require_up(message)
                    self._lifted.add(message)
            case steps.Ferry():
                self._require_ferry()
                self._require(step.to, "hq", *_SCREENS)
            case steps.Phone():
                self._require([step.source, step.to], "shelter")
            case steps.Stick():
                self._require([step.source, step.to], "hq", *_SCREENS)
            case steps.Television():
                self._require([step.at], *_SCREENS)
                if not any(it.television for it in self._town.nodes if it.name == step.at):
                    raise Refusal("drill.no_television", name=step.at)
            case steps.CheckIn():
                self._check_in(step)
            case steps.CheckOut():
                self._require([step.at], "shelter")
                if self._present[step.at].count(step.name) != 1:
                    raise Refusal("drill.not_there", name=step.name, shelter=step.at)
                self._present[step.at].remove(step.name)
            case steps.Forge() | steps.Missing():
                self._require([step.at], *_SCREENS)
                self._require_up(step.message)
            case steps.CutOff():
                self._require([step.at], *_SCREENS)
            case steps.Lifted():
                self._require(step.at, *_SCREENS)
                if not self._lifted:
                    raise Refusal("drill.nothing_lifted")
            case steps.Roll(of=shelter) if shelter:
                self._require([shelter], "shelter")
            case steps.Sealed() | steps.Cleared() | steps.NothingNew():
                self._require_ferry()
        if isinstance(step, steps.Ferry | steps.Stick | steps.Television) and step.shows:
            self._require_up(step.shows)
            stops = step.at if isinstance(step, steps.Television) else step.to
            if stops == HQ or set(stops) == {HQ}:
                raise Refusal("drill.hq_shows_nothing")

    def _send(self, step: steps.Warn | steps.Send) -> None:
        if step.id in self._sent:
            raise Refusal("drill.twice", name=step.id)
        if isinstance(step, steps.Warn) and not self._town.tsunami_regions:
            raise Refusal("drill.no_coast")
        self._sent.add(step.id)

    def _check_in(self, step: steps.CheckIn) -> None:
        self._require([step.at], "shelter")
        if step.by == "phone" and len(step.people) > applications.MOST_PEOPLE:
            raise Refusal("drill.too_many_for_a_phone", most=applications.MOST_PEOPLE)
        for it in step.people:
            cards.check(Details(name=it.name, kana=it.kana), None)
            self._present[step.at].append(it.name)

    def _require(self, names: list[str] | tuple[str, ...], *roles: str) -> None:
        for name in names:
            if name not in self._roles:
                raise Refusal("drill.no_such_node", name=name, names=", ".join(self._roles))
            if self._roles[name] not in roles:
                role = phrase(f"role.{self._roles[name]}")
                raise Refusal("drill.wrong_role", name=name, role=role)

    def _require_ferry(self) -> None:
        if "ferry" not in self._roles.values():
            raise Refusal("drill.one_ferry")

    def _require_up(self, message: str) -> None:
        if message not in self._sent - self._lifted:
            raise Refusal("drill.no_such_message", name=message)
