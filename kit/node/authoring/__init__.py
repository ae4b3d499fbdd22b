"""What HQ issues: its own messages, those that it relays, and the town's words for them."""
