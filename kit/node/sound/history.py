"""What the speaker has played, and what staff ask of it from another process."""

from dataclasses import replace
from datetime import datetime
from typing import Literal

import msgspec

from kit.alerts import lifecycle
from kit.node import log, settings
from kit.node.exchange import activity
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.messaging.in_force import Alert
from kit.words import Refusal, phrase

MOST_PLAYS = 100
PLAYS, SILENCED, REPLAY = "plays", "silenced", "replay"

# `ended`: its message was lifted, replaced or stopped meanwhile.
Outcome = Literal["playing", "played", "interrupted", "silenced", "ended", "failed"]


class Play(msgspec.Struct, frozen=True):
    """One for each thing that was said, however often."""

    number: int
    key: str
    distribution_id: str
    document_id: str
    titles: dict[str, str]  # in Japanese and English
    first: datetime
    last: datetime
    outcome: Outcome


class Wish(msgspec.Struct, frozen=True):
    serial: int  # raised with each
    number: int


def list_plays(node: Node) -> list[Play]:
    """The latest first."""
    plays = node.recall(PLAYS, list[Play]) or []
    if any(it.outcome == "playing" for it in plays) and activity.read(node.home) is None:
        return list(map(cut_short, plays))
    return plays


def cut_short(play: Play) -> Play:
    is_playing = play.outcome == "playing"
    return msgspec.structs.replace(play, outcome="interrupted") if is_playing else play


def first_played(node: Node, distribution_id: str) -> datetime | None:
    plays = (it for it in list_plays(node) if it.distribution_id == distribution_id)
    return min((it.first for it in plays if it.outcome != "failed"), default=None)


def silence(node: Node) -> None:
    """The speaker, and any flasher, shaker or buzzer."""
    with node.transaction():
        node.remember(SILENCED, (node.recall(SILENCED, int) or 0) + 1)
        log.write(node, phrase("sound.was_silenced"))


def find(node: Node, number: int | None) -> Play:
    """With no number, the latest."""
    for play in list_plays(node):
        if number in (None, play.number):
            return play
    raise Refusal("sound.none") if number is None else Refusal("sound.unknown", number=number)


def replay(node: Node, play: Play) -> None:
    if not settings.load(node.home).speaker.output:
        raise Refusal("sound.no_speaker", file=node.home / settings.FILE)
    if activity.read(node.home) is None:
        raise Refusal("sound.not_running")
    with node.transaction():
        last = node.recall(REPLAY, Wish)
        node.remember(REPLAY, Wish(last.serial + 1 if last else 1, play.number))


def then_and_now(node: Node, play: Play) -> tuple[Alert | None, Alert]:
    """Its document as it was played, unless it still says that; and as it stands."""
    if not (found := message_store.load(node, [play.distribution_id])):
        raise Refusal("sound.unknown", number=play.number)
    now, document = in_force.alert_of(node, found[0]), in_force.document_of(node, found[0])
    revisions = document.revisions
    count = revisions.index(document.copies_of(found[0])[0]) + 1
    here = in_force.locality_of(node, node.member)
    standing = lifecycle.judge(revisions[:count], here, found[0].issued, play.last)[0]
    then = Alert(**vars(replace(standing, on_screen=False)), book=now.book)
    is_same = then.state == now.state and then.wording("ja") == now.wording("ja")
    return None if is_same else then, now
