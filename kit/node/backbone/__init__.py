"""A prefecture's backbone on NATS JetStream: its servers, who may use them, and the connection."""
