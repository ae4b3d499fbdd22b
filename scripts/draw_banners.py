"""Draws the driver's words as dots, into kit/tui/banners.toml.

It needs Pillow and Debian's fonts-noto-cjk, which Tasuki itself does not.
"""

import tomllib
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

KIT = Path(__file__).parent.parent / "kit"
FONT = "/usr/share/fonts/opentype/noto/NotoSansCJK-Bold.ttc"
# Dots: what an 80 by 24 terminal has room for. Capitals need less height than kanji.
WIDTH, HEIGHTS = 78, {"ja": 24, "en": 16}


def draw(text: str, height: int) -> str:
    image = Image.new("L", (4000, 600))

    font, left = ImageFont.truetype(FONT, 300), 0.0
    for letter in text:
        ImageDraw.Draw(image).text((left, 0), letter, 255, font)
        left += font.getlength(letter) + 12  # apart, even once they are squeezed
    image = image.crop(image.getbbox())
    width = min(WIDTH, round(image.width * height / image.height))
    image = image.resize((width, height), Image.Resampling.BOX)
    rows = (
        "".join(" #"[image.getpixel((x, y)) > 135] for x in range(width)) for y in range(height)
    )
    return "".join(f"{row.rstrip()}\n" for row in rows)


words = tomllib.loads((KIT / "words/driver.toml").read_text("utf-8"))
parts = ["# Drawn by scripts/draw_banners.py from Noto Sans CJK (SIL Open Font License).\n"]
for key, wording in words.items():
    if key.endswith("_word"):
        parts.append(f"\n[{key.removesuffix('_word')}]\n")
        parts += [
            f"{name} = '''\n{draw(text, HEIGHTS[name])}'''\n" for name, text in wording.items()
        ]
(KIT / "tui/banners.toml").write_text("".join(parts), "utf-8")
