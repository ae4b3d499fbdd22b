"""`tasuki desk`: the terminal UI."""

import os

# Textual reads this as it loads. Its Kitty key protocol garbles a long IME commit.
os.environ.setdefault("TEXTUAL_DISABLE_KITTY_KEY", "1")
# It draws only what has changed, and at 60 a keystroke spends a third of its time awaiting a frame.
os.environ.setdefault("TEXTUAL_FPS", "240")
