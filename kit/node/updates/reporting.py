"""Recording the updates that a node refuses, and telling HQ how each one stands."""

from kit.node.gateway import homes
from kit.node.home import Node
from kit.node.updates import catalogue, outcomes, releases, standings
from kit.node.updates.catalogue import Verdict
from kit.node.updates.parts import Header
from kit.node.updates.standings import Standing
from kit.words import Phrase


def report(node: Node, judged: dict[Header, Standing]) -> list[Phrase]:
    """Returns the lines that it logged."""
    version, logged = releases.version_in_use(homes.outermost(node.home)), []
    verdicts = {it.header: it.verdict for it in catalogue.read(node)}
    for header, it in judged.items():
        was = verdicts.get(header)
        if it.state == "refused" and not (was and was.state == "refused"):
            refusal = Verdict("refused", it.reason or "", by=version)
            logged.append(catalogue.conclude(node, header, refusal))
    if not node.is_hq:
        own = [it for header, it in judged.items() if header.is_for(node.member)]
        states: dict[str, tuple[str, str]] = {
            it.id: (it.state, it.reason or "") for it in own[-outcomes.MOST_UPDATES :]
        }
        outcomes.tell(node, version, states)
    return logged


def answer(node: Node) -> None:
    """A shared gateway refuses each as it comes, since no updater watches its further towns."""
    if catalogue.read(node) and homes.is_shared(node):
        report(node, standings.judge(node))
