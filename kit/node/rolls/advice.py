"""HQ keeps each shelter's roll true: who has moved on, is protected, or has withdrawn consent."""

from kit.node.home import Node
from kit.node.rolls import histories, writing
from kit.roll import advice, events


def send(node: Node) -> None:
    if not node.is_hq or not (waiting := node.db.execute("SELECT id FROM unadvised").fetchall()):
        return
    with writing.pen(node) as pen:
        boots = histories.boots(node)
        for (subject,) in waiting:
            history = histories.of(node, histories.group(node, subject))
            for person, place, (kind, details, overrules) in advice.owed(history, boots):
                if place != pen.place:
                    said = {"details": details, "overrules": overrules, "source": events.BY_ADVICE}
                    pen.write(kind, person, place=place, **said)
    node.db.execute("DELETE FROM unadvised")
