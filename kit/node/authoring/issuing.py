"""Signing a message as HQ."""

import getpass
import sqlite3
from collections.abc import Iterable
from contextlib import suppress

from lxml import etree

from kit.alerts import xmlfile
from kit.alerts.lalert import envelope
from kit.alerts.message import Message
from kit.node.home import Node
from kit.node.messaging import attachments, messages
from kit.node.messaging.messages import Taken, Via
from kit.words import Refusal


def issuer(node: Node) -> envelope.Issuer:
    town = node.roster.town
    return envelope.Issuer(envelope.sender_id(node.hq_id), town.name, town.area)


def issue(
    node: Node,
    message: Message,
    via: Via,
    who: str,
    *,
    relayed: xmlfile.Element | None = None,
    contents: Iterable[bytes] = (),
) -> Taken:
    from kit.trust import xml_signatures  # slow to import, and most commands never sign

    try:
        unsigned = envelope.write(message, issuer(node), relayed)
        signed = xml_signatures.sign(unsigned, node.credentials.keys.signing, node.credentials.hq)
    # What parses may still have no canonical form, or pass a limit once it is wrapped.
    except (etree.LxmlError, ValueError) as error:
        raise Refusal("alert.cannot_sign", detail=error) from error
    try:
        with node.transaction():
            # HQ's own copy passes the same inbox, so it sends nothing that a shelter would refuse.
            taken = messages.take(node, signed, via, who)
            if node.store.about(message.distribution_id):
                for data in contents:
                    attachments.post(node, data)
    except sqlite3.OperationalError:
        if via == "feed":  # nobody is at hand to see that it failed
            messages.hold(node, signed)
        raise
    if message.status == "actual" and any(it.is_on for it in node.roster.drills.values()):
        from kit.node.drilling import drills  # which issues messages itself

        # At once, since an HQ that only broadcasts has no next exchange. The warning comes first.
        with suppress(sqlite3.OperationalError):
            drills.settle(node)
    return taken


def operator(name: str | None) -> str:
    """Who the log says did it: the name given, or else the login's."""
    try:
        return name or getpass.getuser()
    except (KeyError, OSError):  # a user with no name, as in a container
        return "-"
