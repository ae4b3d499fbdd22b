"""Playing a scenario on a stage. Each line is told only after it is seen to be true."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from kit import node as api
from kit.alerts import wording
from kit.demo import airwaves, scenarios, steps
from kit.demo.dispatch import Dispatcher, title
from kit.demo.scenarios import Scene
from kit.demo.stage import Screen, Stage
from kit.demo.steps import HQ, Step
from kit.devices import qr
from kit.node.drilling import drill_reports
from kit.node.exchange import deliveries
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.messaging.in_force import Alert
from kit.node.rolls import scanning
from kit.words import Phrase, Refusal, phrase

_Lines = Iterator[tuple[Phrase, bool | None]]  # what is to be told, and whether it happened

# It takes a few seconds. This only ends a wait that has failed.
_PATIENCE_SECONDS = 30
_LOOK_SECONDS = 0.1


@dataclass(frozen=True)
class Check:
    scene: int
    step: int
    line: Phrase
    happened: bool | None  # None for what people are only told to do

    @property
    def has_failed(self) -> bool:
        return self.happened is False

    @property
    def told(self) -> Phrase:
        key = {True: "demo.line", False: "demo.failed_line", None: "drill.to_do"}[self.happened]
        return phrase(key, line=self.line)


class Player:
    def __init__(self, stage: Stage, alert: Path | None = None) -> None:
        self._stage, self._hq = stage, Dispatcher(stage.hq, alert)
        self._began = stage.hq.now().wall
        self._names: list[str] = []

    def play(self, scene: Scene) -> Iterator[Check]:
        for number, step in enumerate(scene.steps, start=1):
            with scenarios.at(scene.number, number):
                for line, happened in self._lines(step):
                    yield Check(scene.number, number, line, happened)

    def let_the_carousel_turn(self) -> None:
        """Minutes pass between scenes, and television needs only seconds."""
        on_air = [it.message.distribution_id for it in api.list_alerts(self._stage.hq)]
        on_air += [it.message.distribution_id for it in self._hq.lifts.values()]
        viewers = [it.node for it in self._stage.screens.values() if it.has_television]
        _comes_true(lambda: all(message_store.has(node, it) for node in viewers for it in on_air))

    def report(self) -> drill_reports.Report:
        nodes = (it.node for it in self._stage.screens.values())
        return drill_reports.from_nodes(self._stage.hq, nodes, self._began)

    def _lines(self, step: Step) -> _Lines:
        match step:
            case steps.Warn() | steps.Send():
                yield self._send(step)
            case steps.Lift():
                yield from self._lift(step)
            case steps.Ferry():
                yield from self._ferry(step)
            case steps.Stick():
                yield from self._carry(step)
            case steps.Television():
                yield from self._television(step)
            case steps.CheckIn():
                yield from self._check_in(step)
            case steps.CheckOut():
                left = api.check_out(self._stage.node(step.at), step.name, to=step.to)
                key = "demo.checked_out_to" if step.to else "demo.checked_out"
                yield phrase(key, name=step.name, to=step.to), not left.present
            case steps.Forge():
                yield self._forge(step)
            case steps.Tell():
                yield step.phrase, None
            case _:
                yield from self._expect(step)

    def _expect(self, step: Step) -> _Lines:
        stage = self._stage
        match step:
            case steps.Missing():
                alert = self._hq.sent[step.message]
                has_it = message_store.has(stage.node(step.at), alert.message.distribution_id)
                yield phrase("demo.missing", shelter=step.at, title=title(alert)), not has_it
            case steps.Lifted():
                yield from (self._lifted(stage.screens[it]) for it in step.at)
            case steps.Roll():
                yield self._roll(step)
            case steps.CutOff():
                [station] = (it for it in self.report().nodes if it.node == stage.node(step.at).id)
                yield phrase("demo.cut_off", shelter=step.at), station.cut_off
            case steps.Sealed():
                yield phrase("demo.sealed"), self._is_sealed()
            case steps.Cleared():
                yield phrase("demo.cleared"), not deliveries.count_rolls_waiting(stage.ferry)
            case steps.NothingNew():
                again = stage.visit_again()
                yield phrase("demo.nothing_new"), (again.taken, again.given) == (0, 0)
            case steps.Receipts():
                nodes = (stage.hq, *(it.node for it in stage.shelters))
                yield phrase("demo.receipts"), not any(map(deliveries.count_waiting, nodes))

    def _send(self, step: steps.Warn | steps.Send) -> tuple[Phrase, bool]:
        alert = self._hq.send(step)
        line = phrase("demo.signed", title=title(alert))
        if isinstance(step, steps.Send) and step.districts:
            languages = len({it.text for it in alert.message.wordings})
            line = phrase("demo.ordered", title=title(alert), count=languages)
        return line, alert.state == "in_force"

    def _lift(self, step: steps.Lift) -> _Lines:
        for name in step.messages:
            sent = title(self._hq.sent[name])
            if lift := self._hq.lift(name):
                yield phrase("demo.signed_lift", title=sent), lift.state == "lifted"
            else:
                is_up = in_force.alert_of(self._stage.hq, self._hq.sent[name].message).on_screen
                yield phrase("demo.stays_up", title=sent), is_up

    def _ferry(self, step: steps.Ferry) -> _Lines:
        stage, alert = self._stage, self._hq.sent.get(step.shows)
        for name in step.to:
            if alert is None:
                stage.visit(stage.node(name))
            elif name == HQ:
                stage.visit(stage.hq)
                is_aboard = message_store.has(stage.ferry, alert.message.distribution_id)
                yield phrase("demo.ferry_leaves"), is_aboard
            else:
                screen = stage.screens[name]
                appeared = _appears(alert, screen, stage.visit)
                yield phrase("demo.shown", shelter=name, title=title(alert)), appeared
                if alert.message.kind == "order" and alert.message.form:
                    page, texts = screen.signage(), (it.text for it in alert.message.wordings)
                    yield phrase("demo.in_every_language"), all(it in page for it in texts)

    def _carry(self, step: steps.Stick) -> _Lines:
        stage, is_phone = self._stage, isinstance(step, steps.Phone)

        def carry(to: Node) -> None:
            if is_phone:
                file = stage.screens[step.source].fetch("/ferry/download")
                stage.screens[step.to].fetch("/ferry", file)
            else:
                stage.carry_a_stick(stage.node(step.source), to)

        if (alert := self._hq.sent.get(step.shows)) is None:
            carry(stage.node(step.to))
            return
        key = "demo.by_phone" if is_phone else "demo.by_stick"
        line = phrase(key, first=named(step.source), second=step.to, title=title(alert))
        yield line, _appears(alert, stage.screens[step.to], carry)

    def _television(self, step: steps.Television) -> _Lines:
        screen, alert = self._stage.screens[step.at], self._hq.sent[step.shows]
        is_heard = _comes_true(lambda: api.read_status(screen.node).reception)
        yield phrase("demo.on_air", place=step.at, percent=round(airwaves.LOSS * 100)), is_heard
        is_shown = is_heard and _comes_true(lambda: _is_shown(alert, screen))
        is_by_air = is_shown and in_force.alert_of(screen.node, alert.message).via == ("broadcast",)
        yield phrase("demo.by_television", title=title(alert)), is_by_air

    def _check_in(self, step: steps.CheckIn) -> _Lines:
        shelter = self._stage.screens[step.at]
        before = api.read_status(shelter.node).present
        self._names += [it.name for it in step.people]
        if step.by == "phone":
            yield phrase("demo.own_phone", shelter=step.at), _by_own_phone(shelter, step)
        for it in step.people if step.by == "desk" else ():
            api.check_in(shelter.node, it.name, kana=it.kana)
        is_counted = api.read_status(shelter.node).present == before + len(step.people)
        yield phrase("demo.checked_in", shelter=step.at, count=len(step.people)), is_counted

    def _forge(self, step: steps.Forge) -> tuple[Phrase, bool]:
        message, node = self._hq.sent[step.message].message, self._stage.node(step.at)
        forged, before = self._stage.folder / "forged.xml", message_store.load(node)
        signed, said = message_store.signed(self._stage.hq, message), message.title.encode()
        forged.write_bytes(signed.replace(said, said + b"!"))
        line = phrase("demo.forgery", shelter=step.at)
        try:
            api.receive_alert(node, forged)
        except Refusal:
            has_television = self._stage.screens[step.at].has_television
            return line, has_television or message_store.load(node) == before
        return line, False

    def _lifted(self, screen: Screen) -> tuple[Phrase, bool]:
        def is_clear() -> bool:
            lifts, sent = self._hq.lifts.items(), self._hq.sent
            return all(_is_shown(it, screen) and _is_gone(sent[n], screen) for n, it in lifts)

        happened = _comes_true(is_clear) if screen.has_television else is_clear()
        return phrase("demo.lifted", shelter=screen.name), happened

    def _roll(self, step: steps.Roll) -> tuple[Phrase, bool]:
        stage = self._stage
        place = stage.screens[step.of].name if step.of else None
        listed = [it for it in api.list_people(stage.hq) if place in (None, it.shelter)]
        present = step.known if step.present is None else step.present
        agrees = (len(listed), sum(it.present for it in listed)) == (step.known, present)
        if step.of:
            own = {it.id for it in api.list_people(stage.node(step.of))}
            agrees &= own >= {it.id for it in listed}
        elif not step.known:
            return phrase("demo.hq_unaware"), agrees
        shelter = step.of or phrase("demo.whole_town")
        key = "demo.merged" if step.known else "demo.hq_unaware_of"
        return phrase(key, shelter=shelter, known=step.known, present=present), agrees

    def _is_sealed(self) -> bool:
        # Opening a live database as a file would drop this process's locks on it.
        contents = [self._stage.ferry.db.conn.serialize()]
        contents += [it.fetch("/ferry/download") for it in self._stage.shelters]
        return not any(name.encode() in content for name in self._names for content in contents)


def named(node: str) -> Phrase | str:
    return phrase("role.hq") if node == HQ else node


def _appears(alert: Alert, screen: Screen, bring: Callable[[Node], object]) -> bool:
    was_shown = _is_shown(alert, screen) and not screen.has_television
    bring(screen.node)
    return _is_shown(alert, screen) and not was_shown


def _is_shown(alert: Alert, screen: Screen) -> bool:
    """In the words that it has there and then, which other messages may change."""
    if not message_store.has(screen.node, alert.message.distribution_id):
        return False
    return _first_line(in_force.alert_of(screen.node, alert.message)) in screen.signage()


def _is_gone(alert: Alert, screen: Screen) -> bool:
    # Two orders may well begin with the same words.
    others = [it for it in api.list_alerts(screen.node) if it.message != alert.message]
    said = _first_line(alert)
    return said not in screen.signage() or said in map(_first_line, others)


def _first_line(alert: Alert) -> str:
    said = wording.unmarked(alert, wording.Voice(alert.book, "ja"))
    return (said.text or said.title).partition("\n")[0]


def _by_own_phone(shelter: Screen, step: steps.CheckIn) -> bool:
    before = api.list_people(shelter.node)
    fields: dict[str, str] = {}
    for number, it in enumerate(step.people, start=1):
        fields |= {f"name{number}": it.name, f"kana{number}": it.kana}
    if not (picture := shelter.pass_for(fields)):
        return False
    is_uncounted = api.list_people(shelter.node) == before
    holders = [it for code in qr.read(picture) for it in scanning.read(shelter.node, code)]
    scan = scanning.admit(shelter.node, holders, [it.id for it in holders])
    return is_uncounted and [it.name for it in scan.people] == [it.name for it in step.people]


def _comes_true(check: Callable[[], object]) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not check():
        if time.monotonic() > deadline:
            return False
        time.sleep(_LOOK_SECONDS)
    return True
