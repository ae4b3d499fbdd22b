"""Bundle Protocol version 7: bundles, their store and their carriers."""
