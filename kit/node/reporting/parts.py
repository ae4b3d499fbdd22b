"""Every part that `tasuki run` drives beside the air, and how each is."""

from dataclasses import dataclass

from kit.node.equipment import health as equipment
from kit.node.home import Node
from kit.node.sound import faults
from kit.words import Phrase

_MODEM_FAULT = "modem_fault"


@dataclass(frozen=True)
class Part:
    name: str
    kind: str
    state: equipment.State
    line: Phrase

    @property
    def is_trouble(self) -> bool:
        return self.state in ("faulty", "stopped")


def list_parts(node: Node) -> list[Part]:
    parts = [Part(it.name, it.name, it.state, it.line) for it in faults.read(node)]
    parts += [Part(it.name, it.kind, it.state, it.line) for it in equipment.read_health(node)]
    if fault := modem_fault(node):
        parts.append(Part("modem", "modem", "faulty", fault))
    return parts


def modem_fault(node: Node) -> Phrase | None:
    """As `tasuki run` last found it."""
    stored = node.recall(_MODEM_FAULT, dict[str, object])
    return Phrase.from_json(stored) if stored else None


def note_modem_fault(node: Node, fault: Phrase | None) -> None:
    if fault != modem_fault(node):
        node.remember(_MODEM_FAULT, fault and fault.to_json())
