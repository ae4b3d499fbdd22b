"""Shelter counts on the backbone: what a town publishes, and the prefecture that they add up to."""
