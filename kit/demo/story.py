"""The field trial's story. Each line is told only after it is seen to be true."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from kit import node as api
from kit.alerts import tsunami
from kit.demo import stage as staging
from kit.demo import telegrams
from kit.demo.stage import Stage
from kit.node import messages
from kit.trust.roster import Town
from kit.web import server
from kit.words import Phrase, Refusal, phrase

Tell = Callable[[Phrase], None]
Scene = Iterator[tuple[Phrase, bool]]  # what is to be told, and whether it happened

_OWN_TOWN = Town("八丈町（デモ）", "134015", (telegrams.REGION_CODE,))
# Three invented households: one walks to X, and two to Y.
_EVACUEES = (
    (("見本 太郎", "みほん たろう"), ("見本 花子", "みほん はなこ")),
    (
        ("例題 一郎", "れいだい いちろう"),
        ("仮名 春子", "かめい はるこ"),
        ("仮名 夏男", "かめい なつお"),
    ),
)
_MEAL = ("夕食 Evening meal", "18時に体育館の入口で配ります。\nServed at 18:00, at the gym door.")


@contextmanager
def play(
    alert: Path | None, *, lan: bool, tell: Tell, pause: Callable[[], None]
) -> Iterator[Stage]:
    """Play the story to its end, and keep the town up for as long as the block lasts."""
    with staging.build(_town_for(alert) if alert else _OWN_TOWN, lan=lan) as stage:
        tell(phrase("demo.town", town=stage.hq.member.name, folder=stage.folder))
        _tell_addresses(stage, tell)
        scenes = {
            "warning": _warning(stage, alert),
            "arrivals": _arrivals(stage),
            "notice": _notice(stage),
            "return": _return(stage),
            # Only JMA can lift a real warning, so that one stays up.
            "receipts" if alert else "lift": _receipts(stage) if alert else _lift(stage),
        }
        for number, (name, scene) in enumerate(scenes.items(), start=1):
            pause()
            tell(phrase("demo.scene", number=number, title=phrase(f"demo.scene_{name}")))
            for line, happened in scene:
                if not happened:
                    raise Refusal("demo.did_not_happen", line=line)
                tell(phrase("demo.line", line=line))
        pause()
        tell(phrase("demo.all_true"))
        yield stage


def invite(stage: Stage, tell: Tell) -> None:
    _tell_addresses(stage, tell)
    tell(phrase("demo.try"))
    program, stick = shlex.quote(sys.argv[0]), shlex.quote(str(stage.folder / "stick"))
    hq, shelter = (shlex.quote(str(node.home)) for node in (stage.hq, stage.shelters[0].node))
    for arguments in (
        f"{hq} alert send --title 給水 --text 15時から",
        f"{hq} ferry sync {stick}",
        f"{shelter} ferry sync {stick}",
    ):
        tell(phrase("demo.command", command=f"{program} --home {arguments}"))
    tell(phrase("demo.until_stopped"))


def _town_for(alert: Path) -> Town:
    """A town on the gravest coast that the telegram names."""
    regions = messages.inspect_alert(alert).regions or ()
    for region in sorted(regions, key=lambda region: region.grade.rank):
        area = tsunami.prefecture_of(region.code)
        if area and region.grade.severity != "None":
            return Town(f"{region.name}の町（デモ）", area, (region.code,))
    raise Refusal("demo.no_warning").about(alert)


def _tell_addresses(stage: Stage, tell: Tell) -> None:
    for shelter in stage.shelters:
        for url in server.signage_urls(shelter.listener):
            tell(phrase("web.signage", name=shelter.name, url=url))


def _warning(stage: Stage, alert: Path | None) -> Scene:
    if alert is None:
        alert = stage.folder / "warning.xml"
        # A minute ago, so that the lift is newer however fast the story is played.
        alert.write_bytes(telegrams.warning(stage.hq.now().wall - timedelta(minutes=1)))
    issued = messages.alert_of(stage.hq, api.import_alert(stage.hq, alert).message)
    grade = phrase(f"grade.{issued.grade.name}")
    title = phrase(f"alert.title_{issued.message.status}", title=grade)
    yield phrase("demo.signed", title=title), issued.state == "in_force"
    stage.visit(stage.hq)
    yield phrase("demo.ferry_leaves"), api.read_status(stage.ferry).waiting == 1
    action = phrase(f"action.{issued.grade.name}").say("ja")
    for shelter in stage.shelters:
        before = shelter.signage()
        stage.visit(shelter.node)
        appeared = action not in before and action in shelter.signage()
        yield phrase("demo.shown", shelter=shelter.name, title=title), appeared


def _arrivals(stage: Stage) -> Scene:
    for shelter, evacuees in zip(stage.shelters, _EVACUEES, strict=True):
        for name, kana in evacuees:
            api.check_in(shelter.node, name, kana=kana)
        counted = api.read_status(shelter.node).present == len(evacuees)
        yield phrase("demo.checked_in", shelter=shelter.name, count=len(evacuees)), counted
    name = _EVACUEES[1][0][0]
    left = api.check_out(stage.shelters[1].node, name, to="親戚宅")
    yield phrase("demo.checked_out", name=name), not left.present
    yield phrase("demo.hq_unaware"), not api.list_people(stage.hq)


def _notice(stage: Stage) -> Scene:
    notice = api.send_notice(stage.hq, *_MEAL, exercise=True)
    yield phrase("demo.signed", title=notice.message.title), notice.state == "in_force"
    forged, first = stage.folder / "forged.xml", stage.shelters[0]
    api.export_alert(stage.hq, notice.message.document_id, forged)
    forged.write_bytes(forged.read_bytes().replace(b"18:00", b"23:00"))
    try:
        api.receive_alert(first.node, forged)
        refused = False
    except Refusal:
        refused = _MEAL[0] not in first.signage()
    yield phrase("demo.forgery", shelter=first.name), refused
    stage.visit(stage.hq)
    for shelter in stage.shelters:
        stage.visit(shelter.node)
        shown = _MEAL[1] in shelter.signage()
        yield phrase("demo.shown", shelter=shelter.name, title=_MEAL[0]), shown


def _return(stage: Stage) -> Scene:
    # Opening a live database as a file would drop this process's locks on it.
    contents = [stage.ferry.db.conn.serialize()]
    contents += [file.read_bytes() for file in stage.folder.rglob("*.bundle")]
    names = [name.encode() for evacuees in _EVACUEES for name, _ in evacuees]
    hidden = not any(name in content for name in names for content in contents)
    yield phrase("demo.sealed", count=len(contents)), hidden
    stage.visit(stage.hq)
    at_hq = api.list_people(stage.hq)
    for shelter, evacuees in zip(stage.shelters, _EVACUEES, strict=True):
        listed = [person for person in at_hq if person.shelter == shelter.name]
        present = sum(person.present for person in listed)
        agree = len(listed) == len(evacuees) and set(listed) == set(api.list_people(shelter.node))
        yield phrase("demo.merged", shelter=shelter.name, known=len(listed), present=present), agree


def _lift(stage: Stage) -> Scene:
    file = stage.folder / "lift.xml"
    file.write_bytes(telegrams.lift(stage.hq.now().wall))
    issued = messages.alert_of(stage.hq, api.import_alert(stage.hq, file).message)
    yield phrase("demo.signed_lift"), issued.state == "lifted"
    yield from _receipts(stage)
    warning, lifted = (
        phrase(f"action.{grade.name}").say("ja") for grade in (tsunami.WARNING, tsunami.LIFTED)
    )
    for shelter in stage.shelters:
        page = shelter.signage()
        yield phrase("demo.lifted", shelter=shelter.name), lifted in page and warning not in page


def _receipts(stage: Stage) -> Scene:
    nodes = [stage.hq, *(shelter.node for shelter in stage.shelters)]
    for node in (*nodes, stage.hq):
        stage.visit(node)
    yield phrase("demo.receipts"), all(api.read_status(node).waiting == 0 for node in nodes)
