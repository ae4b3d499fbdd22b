"""Scenarios, and playing them: in a scratch town, as the demo is, or in a real one."""
