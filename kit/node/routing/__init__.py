"""HQ's side of its gateways: which should be on air, what they are sent, and how it has fared."""
