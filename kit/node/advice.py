"""HQ keeps each shelter's roll true: who has moved on, is protected, or has withdrawn consent."""

from kit.node import histories, writing
from kit.node.home import Node
from kit.roll import advice, events


def send(node: Node) -> None:
    if not node.is_hq or not (waiting := node.db.execute("SELECT id FROM unadvised").fetchall()):
        return
    with writing.pen(node) as pen:
        boots = histories.boots(node)
        for (person,) in waiting:
            for it in advice.owed(histories.of(node, histories.group(node, person)), boots):
                if it.place != pen.place:
                    pen.write(
                        it.kind,
                        it.person,
                        place=it.place,
                        details=it.details,
                        overrules=it.overrules,
                        source=events.BY_ADVICE,
                    )
    node.db.execute("DELETE FROM unadvised")
