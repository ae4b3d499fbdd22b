"""The `tasuki` command. It has no rules of its own: it asks `kit.node`, and prints."""
