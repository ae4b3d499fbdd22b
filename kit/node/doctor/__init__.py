"""`tasuki doctor`: a table of checks, each of which says what is wrong and what to do."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from kit.node import failures, log, settings
from kit.node.air import health
from kit.node.answering import notifying
from kit.node.authoring import feed_health
from kit.node.backbone import tickets
from kit.node.doctor import inputs, machine, records
from kit.node.equipment import exercises
from kit.node.gateway import homes
from kit.node.home import DATABASE, KEYS, Node
from kit.node.reporting import answering_back, node_health
from kit.node.settings import Settings, devices
from kit.node.settings.sound import Output
from kit.node.sound import checks as sound_checks
from kit.node.sound import faults
from kit.words import Phrase, Refusal, phrase, typed

# `missing` is something that would help, and that nobody has asked for.
State = Literal["ok", "missing", "broken"]


@dataclass(frozen=True)
class Finding:
    name: str
    state: State
    advice: Phrase | None = None


@dataclass(frozen=True)
class Check:
    """`look` and `exercise` raise if it is broken. `look` may return what is merely missing."""

    name: str
    look: Callable[[], Phrase | None]
    exercise: Callable[[str], None] | None = None  # given who asks, for the log
    question: Phrase | None = None  # to ask before an exercise that is a grave step


def _machine(node: Node, wanted: Settings) -> Iterator[Check]:
    yield Check("run", partial(machine.look_at_service, node))
    yield Check("ports", partial(machine.look_at_ports, node, wanted))
    if node.member.role != "ferry":
        yield Check("fonts", machine.look_at_fonts)


def _devices(node: Node, wanted: Settings) -> Iterator[Check]:
    for it in wanted.devices:
        yield Check(
            it.label,
            partial(exercises.check, node, it),
            partial(exercises.exercise, node, it),
            phrase("doctor.ask_unlock", name=it.label) if it.kind == "lock" else None,
        )


def _sound(node: Node, wanted: Settings) -> Iterator[Check]:
    speaker, fm = wanted.speaker, wanted.fm
    if speaker.output or fm.output or node.member.role in ("hq", "shelter", "receiver"):
        languages = (*speaker.languages, *(fm.languages if fm.output else ()))
        yield Check("voices", partial(_look_at_voices, wanted, languages))
    outputs: dict[faults.Name, Output] = {"speaker": speaker, "fm": fm}
    for name, it in outputs.items():
        if it.output:
            chime = partial(_exercise_sound, node, name, it)
            yield Check(name, partial(sound_checks.look, node, name, it), chime)
        elif name == "speaker" and node.member.role in ("shelter", "receiver"):
            yield Check(name, partial(sound_checks.look, node, name, it))


def _air(node: Node, wanted: Settings) -> Iterator[Check]:
    if machine.is_running(node) and (parts := health.read(node)):
        yield from (Check(it.kind, partial(_look_at_air, it)) for it in parts)
        return
    for tuner in wanted.tuners:
        yield Check("tuner", partial(inputs.look_at_tuner, node, tuner))
    for kind, is_set in (("radio", wanted.radio.source), ("output", wanted.broadcast.out)):
        if is_set:
            yield Check(kind, partial(phrase, "doctor.needs_run"))
    if not wanted.broadcast.out and node.member.role == "gateway":
        yield Check("output", partial(phrase, "gateway.no_output"))
    if not wanted.tuners and node.member.role in ("shelter", "receiver"):
        yield Check("tuner", partial(phrase, "doctor.no_tuner"))


def _inputs(node: Node, wanted: Settings) -> Iterator[Check]:
    desk = wanted.desk
    if desk.scanner:
        yield Check("scanner", partial(inputs.look_at_scanner, desk.scanner, desk.baud))
    if desk.camera:
        yield Check("camera", partial(inputs.look_at_camera, desk.camera))
    if machine.is_running(node):
        for it in feed_health.read(node):
            yield Check("feed", partial(_fail_with, partial(getattr, it, "trouble")))
    else:
        yield from (Check("feed", partial(inputs.look_at_feed, node, it)) for it in wanted.feeds)


def _answer_back(node: Node, wanted: Settings) -> Iterator[Check]:
    if wanted.answer_back.modem:
        yield Check("modem", partial(_fail_with, partial(answering_back.check_modem, node, wanted)))
    if wanted.mail.host:
        yield Check("mail", partial(_fail_with, partial(notifying.check_mail, wanted, node.home)))


def _towns(node: Node) -> list[Check]:
    """A line for each that is in trouble, or one for them all."""
    try:
        found = records.troubles_of_towns(node)
    except Exception as error:
        found = [failures.explain(error, node.home).phrase]
    checks = [Check("towns", partial(_raise, it)) for it in found]
    return checks or [Check("towns", lambda: None)]


def _backbone(node: Node, _: Settings) -> Iterator[Check]:
    if tickets.held(node):
        yield Check("backbone", partial(_look_at_backbone, node))


# Each gives a check for every thing of its kind that the node has.
CHECKS: tuple[Callable[[Node, Settings], Iterable[Check]], ...] = (
    _machine,
    _sound,
    _devices,
    _air,
    _inputs,
    _answer_back,
    _backbone,
)


def checks(node: Node) -> list[Check]:
    """The settings first, and then what does not depend on them."""
    own = [
        Check("settings", partial(_look_at_settings, node)),
        Check("clock", partial(machine.look_at_clock, node)),
        Check("disk", partial(machine.look_at_disk, node.home)),
        Check("database", partial(records.look_at_database, node)),
        Check("keys", partial(records.look_at_keys, node)),
    ]
    if homes.is_shared(node):
        own += _towns(node)
    if node.is_hq:
        own.append(Check("backup", partial(records.look_at_backup, node)))
    try:
        wanted = settings.load(node.home)
    except Refusal:
        return own
    return [*own, *(check for each in CHECKS for check in each(node, wanted))]


def to_exercise(every: Sequence[Check], name: str) -> list[Check]:
    able = [it for it in every if it.exercise]
    if found := [it for it in able if typed.fold(it.name) == typed.fold(name)]:
        return found
    raise Refusal("doctor.unknown", name=name, known=", ".join(it.name for it in able) or "-")


def why_unopened(home: Path, error: Exception) -> list[Finding]:
    """For a home that is there and will not open. A full disk can be why, so that is looked at."""
    refusal = failures.explain(error, home)
    if not (home / KEYS).exists() and not (home / DATABASE).exists():
        raise refusal
    names = {str(home / KEYS): "keys", str(home / settings.FILE): "settings"}
    name = names.get(str(refusal.phrase.values.get("subject")), "database")
    disk = examine(home, Check("disk", partial(machine.look_at_disk, home)))
    return [disk, Finding(name, "broken", refusal.phrase)]


def examine(home: Path, check: Check) -> Finding:
    try:
        advice = check.look()
    except Exception as error:
        return Finding(check.name, "broken", failures.explain(error, home).phrase)
    return Finding(check.name, "missing" if advice else "ok", advice)


def exercise(node: Node, check: Check, who: str) -> Finding:
    """Only a person can tell that it moved, so the finding asks."""
    if (act := check.exercise) is None:
        return examine(node.home, check)
    found = examine(node.home, replace(check, look=partial(act, who)))
    return replace(found, advice=found.advice or phrase("doctor.did_it_move"))


def _look_at_settings(node: Node) -> None:
    wanted = settings.load(node.home)
    try:
        devices.check(wanted.devices)
    except Refusal as refusal:
        raise refusal.about(node.home / settings.FILE) from refusal


def _look_at_voices(wanted: Settings, languages: Sequence[str]) -> Phrase | None:
    from kit.node.sound import announcing  # slow to import

    missing = announcing.missing(wanted.voices, languages)
    return node_health.joined(missing, "doctor.then") if missing else None


def _exercise_sound(node: Node, name: str, output: Output, who: str) -> None:
    sound_checks.exercise(node, output)
    log.write(node, phrase("sound.exercised", name=name, who=who))


def _look_at_air(part: health.Health) -> Phrase | None:
    if part.is_trouble:
        raise Refusal.of(part.line)
    return part.line if part.state == "starting" else None


def _raise(trouble: Phrase) -> None:
    raise Refusal.of(trouble)


def _look_at_backbone(node: Node) -> None:
    import asyncio

    from kit.node.backbone import connection

    asyncio.run(connection.check(node))


def _fail_with(find_trouble: Callable[[], Phrase | None]) -> None:
    if trouble := find_trouble():
        raise Refusal.of(trouble)
