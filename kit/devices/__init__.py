"""The equipment that a node is wired to."""
