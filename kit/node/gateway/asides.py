"""Rundowns and echoes over a direct link between HQ and a gateway, as the backbone has them."""

from dtn.contact import Contact
from kit.node import log
from kit.node.exchange import station
from kit.node.gateway import echoes, rundowns
from kit.node.home import Node
from kit.words import Refusal


class Asides:
    """Of one contact."""

    def __init__(self) -> None:
        self._version: object = None
        self._said: object = None

    def exchange(self, node: Node, contact: Contact) -> bool:
        """True if there is something to send."""
        heard, contact.aside = contact.aside, None
        if not contact.takes_asides or (heard is None and node.version() == self._version):
            return False
        self._version = node.version()
        peer = node.roster.members.get(station.peer_id_of(contact))
        if peer is None or {node.member.role, peer.role} != {"hq", "gateway"}:
            return False
        if heard is not None:
            try:
                (echoes.hear if node.is_hq else rundowns.hear)(node, heard)
            except Refusal as refusal:
                log.refusal(node, refusal.about(peer.name))
        word = rundowns.own(node) if node.is_hq else echoes.own(node)
        if word is None or word == self._said:
            return False
        self._said = word
        contact.say_aside(
            word.signed if isinstance(word, rundowns.Own) else echoes.sign(node, word)
        )
        return True
