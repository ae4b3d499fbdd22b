"""The pages. Everyone in the gym can reach them, so they serve no personal data."""
