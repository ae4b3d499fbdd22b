"""The part of `tasuki run` that keeps a LoRa modem going. Reports by ferry need no thread."""

import sqlite3
import threading
from contextlib import AbstractContextManager, closing, nullcontext, suppress

from kit.devices.modem import Modem
from kit.node import keeping
from kit.node.answering import answers
from kit.node.exchange import activity
from kit.node.home import Node
from kit.node.reporting import lora_office, parts
from kit.node.reporting.lora_ends import HqEnd, NodeEnd
from kit.node.reporting.lora_office import Office
from kit.node.settings import Settings
from kit.node.settings.answering_back import AnswerBack
from kit.words import Phrase, Refusal, Tell, phrase

_READ_SECONDS = 0.25


def running(node: Node, wanted: Settings, tell: Tell) -> AbstractContextManager[None]:
    lora, stop = wanted.answer_back, threading.Event()
    if not lora.modem:
        _note(node, None)
        return nullcontext()
    if misplaced := _misplaced(node):
        tell(misplaced)
        return nullcontext()

    def work(own: Node) -> None:
        troubles = keeping.Troubles(own, tell)
        # It outlasts the modem, so that a loose plug resets neither the backoff nor the airtime.
        end = (
            HqEnd(own, lora.air_bps, Office(own, answers.take_call, tell))
            if own.is_hq
            else NodeEnd(own, lora.air_bps, answers.calls_to_send, troubles.meet)
        )
        keeping.retry(lambda: _talk(own, lora, end, tell, stop), stop, troubles.meet)

    return keeping.beside(node, [work], stop, tell)


def check_modem(node: Node, settings: Settings) -> Phrase | None:
    """What is wrong with the modem, if one is set. Nothing is transmitted."""
    lora = settings.answer_back
    if not lora.modem:
        return None
    if misplaced := _misplaced(node):
        return misplaced
    try:
        Modem(lora.modem, lora.baud).close()
    except Refusal as refusal:
        is_ours = refusal.phrase.key == "device.busy" and activity.read(node.home) is not None
        return parts.modem_fault(node) if is_ours else refusal.phrase
    return None


def _talk(
    node: Node, lora: AnswerBack, end: HqEnd | NodeEnd, tell: Tell, stop: threading.Event
) -> None:
    try:
        with closing(Modem(lora.modem, lora.baud)) as modem:
            if parts.modem_fault(node):
                tell(phrase("lora.back", device=lora.modem))
            _note(node, None)
            while not stop.is_set():
                for packet in end.step(modem.read(_READ_SECONDS)):
                    modem.write(packet)
    except Refusal as refusal:
        _note(node, refusal.phrase)
        raise


def _misplaced(node: Node) -> Phrase | None:
    if node.is_hq or node.member.role in lora_office.ROLES:
        return None
    return phrase("lora.wrong_role", role=phrase(f"role.{node.member.role}"))


def _note(node: Node, fault: Phrase | None) -> None:
    with suppress(sqlite3.OperationalError):  # a full disk must not stop a call for help
        parts.note_modem_fault(node, fault)
