"""The roll: written at a desk, sealed for the road, merged at HQ, and erased."""
