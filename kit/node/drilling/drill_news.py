"""What staff must be told of a drill: that it is on, or that it has left them a decision."""

from kit.node.drilling import drill_bounds, drill_rolls
from kit.node.home import Node
from kit.words import Phrase, phrase


def lines(node: Node) -> list[Phrase]:
    said = [phrase("drill.is_on")] if node.roster.incident.drill else _why_not(node)
    return [*said, *decisions(node)]


def decisions(node: Node) -> list[Phrase]:
    said = []
    if aside := drill_rolls.list_aside(node):
        said.append(phrase("drill.some_aside", count=len(aside)))
    if strays := drill_rolls.list_strays(node):
        said.append(phrase("drill.some_strays", count=len(strays)))
    return said


def at_the_desk(node: Node) -> list[Phrase]:
    """Shorter, and with no search of a real roll that is in use: it may be a large one."""
    if not node.roster.incident.drill:
        aside = sum(it.present for it in drill_rolls.list_aside(node))
        key = "drill.some_aside" if node.is_hq else "drill.desk_aside"
        return [*_why_not(node), *([phrase(key, count=aside)] if aside else [])]
    if node.member.role == "shelter":
        return [phrase("drill.desk_on")]
    return lines(node)


def _why_not(node: Node) -> list[Phrase]:
    drill = drill_bounds.latest(node)
    cause = drill_bounds.cause_of_leaving(node, drill) if drill and drill.is_on else None
    return [phrase(f"drill.left_{cause}")] if cause else []
