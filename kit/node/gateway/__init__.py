"""A broadcaster's gateway: many towns' messages on one channel."""
