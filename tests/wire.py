"""Two nodes in contact with no socket between them, so that a test can cut it at any byte."""

import secrets

from kit.node.exchange import station


class Wire:
    def __init__(self, caller, callee):
        self.nodes = (caller, callee)
        self.contacts = [
            station.open_contact(node, peer.id, secrets.token_hex(4), is_active=node is caller)
            for node, peer in ((caller, callee), (callee, caller))
        ]
        self.bytes = 0
        self._towards = [bytearray(), bytearray()]

    @property
    def is_settled(self):
        return all(contact.is_settled for contact in self.contacts)

    @property
    def moved(self):
        """What the caller took and gave."""
        return self.contacts[0].taker.taken, self.contacts[0].giver.given

    def step(self, side, most=128 * 1024):
        """Let one side speak, and the other hear. False if there was nothing to hear."""
        other, waiting = 1 - side, self._towards[1 - side]
        station.turn_away_if_revoked(self.nodes[side], self.contacts[side])
        waiting += self.contacts[side].output(self.nodes[side].read_clock().uptime)
        data = bytes(waiting[:most])
        del waiting[:most]
        if data:
            self.bytes += len(data)
            self.contacts[other].receive(data, self.nodes[other].read_clock().uptime)
        return bool(data)

    def run(self, until=lambda: False, most=128 * 1024):
        """Until both fall silent, or the condition holds."""
        while not until() and self.step(0, most) | self.step(1, most):
            pass
        return self


def meet(caller, *stops):
    """One whole contact with each stop in turn. Returns the last."""
    for stop in stops:
        wire = Wire(caller, stop).run()
        assert wire.is_settled
    return wire
