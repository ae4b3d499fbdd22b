"""A town's own drill, laid over its real roll."""
