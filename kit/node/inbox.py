"""Every bundle comes in here, whatever carried it. What fails is neither kept nor passed on."""

from dtn import forwarding
from dtn.bundle import Bundle, BundleError, Primary
from dtn.store import Label
from kit.node import attachments, messages, outbox, receipts, sealed_rolls, timekeeping
from kit.node.home import Node
from kit.node.outbox import Service
from kit.trust import certificates, keys, roster, signed_bundles
from kit.words import Refusal


def intake_order(node: Node, primary: Primary) -> tuple[int, int]:
    """The roster first, since it names the other senders. Then messages, the newest first, so
    that a warning is never on screen for the moment before its own lift."""
    service = _service(node, primary)
    position = list(Service).index(service) if service else len(Service)
    return position, -primary.created if service is Service.MESSAGES else primary.created


def take(node: Node, arrived: Bundle) -> bool:
    """Verify a bundle, keep it and act on it, in one transaction. False if it was here already."""
    try:
        bundle = forwarding.receive(arrived)
    except BundleError as error:
        raise explain(error) from error
    primary = bundle.primary
    if not primary.destination.startswith(outbox.town_endpoint(node, "")):
        raise Refusal("ferry.other_town")
    sender_id, service = outbox.sender_of(primary.source), _service(node, primary)
    with node.transaction():
        if bundle.key in node.store:
            return False
        body = signed_bundles.verify(bundle, _key_of(node, sender_id))
        timekeeping.hear_bundle(node, sender_id, primary)
        match service:
            case Service.MESSAGES:
                # Any node may pass a message on: the signature inside is HQ's.
                messages.take_carried(node, body, bundle)
                return True
            case Service.ATTACHMENTS:
                attachments.take(node, sender_id, bundle, body)
                return True
            case Service.ROSTER:
                if sender_id != node.hq_id:
                    raise Refusal("trust.not_hq", node=sender_id)
                roster.decode(body)
                node.db.execute("INSERT INTO roster VALUES (?, ?)", [bundle.key, body])
            case Service.ROLL:
                sealed_rolls.take(node, node.roster.members[sender_id], bundle.key, body)
            case Service.RECEIPTS:
                receipts.take(node, node.roster.members[sender_id], body)
        # A service that a later release added is carried for the nodes that know it.
        priority = outbox.PRIORITY[service] if service else outbox.UNKNOWN_PRIORITY
        outbox.keep(node, bundle, Label(bundle.key, priority))
    return True


def answer(node: Node) -> None:
    """Post what this node owes for what it has taken."""
    with node.transaction():
        sealed_rolls.offer_again(node)
        receipts.send(node)


def explain(error: BundleError) -> Refusal:
    return Refusal(f"bundle.{error.fault}")


def _service(node: Node, primary: Primary) -> Service | None:
    return next((s for s in Service if primary.destination == outbox.town_endpoint(node, s)), None)


def _key_of(node: Node, sender_id: str) -> keys.VerifyingKey:
    if sender_id == node.hq_id:
        return certificates.key_of(node.credentials.hq)
    if member := node.roster.members.get(sender_id):
        return keys.from_point(member.verifying_key)
    raise Refusal("ferry.unknown_sender", node=sender_id)
