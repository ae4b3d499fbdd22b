"""`tasuki desk`: the terminal UI."""

import os

# Textual reads this as it loads. Its Kitty key protocol garbles a long IME commit.
os.environ.setdefault("TEXTUAL_DISABLE_KITTY_KEY", "1")
