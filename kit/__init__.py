"""Tasuki. The public Python API is `kit.node`; every other name may change."""
