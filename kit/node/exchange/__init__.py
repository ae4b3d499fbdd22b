"""Bundles in and out: the inbox and outbox, their carriers, and what is kept."""
