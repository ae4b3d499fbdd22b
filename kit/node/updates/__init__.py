"""Updates over the air: HQ's settings and releases, from its outbox to a restart, and back."""
