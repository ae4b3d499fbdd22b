"""`tasuki demo`: a small town on one machine, and its story."""
