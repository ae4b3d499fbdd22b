"""The roll: immutable events, and the people that they describe."""
