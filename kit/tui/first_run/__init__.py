"""The questions that `tasuki desk` asks in an empty home."""
