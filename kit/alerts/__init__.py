"""One message model, the formats that fill it, and its life cycle."""
