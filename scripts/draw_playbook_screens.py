"""Draws the playbooks' pictures of real screens, in each language. Run it as `make screenshots`."""

import asyncio
import io
import math
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright
from rich.style import Style

from kit.devices import chime
from kit.node.authoring import townbook
from kit.node.exchange import activity
from kit.node.exchange.activity import Visit
from scripts.draw_pages import WEB, WIFI
from scripts.draw_screenshots import CELL_PIXELS, STYLE, cell
from scripts.print_playbooks import LANGUAGES, PLAYBOOKS
from tests import browsing, scenes
from tests.desk import desk, typing
from tests.town import START, Town
from tests.web import scenes as web_scenes

GREYS = 16  # enough for smooth letters, in a third of the bytes
ALIKE = 60  # the distance between two colours that the eye takes for one
BORDERS = "▊▎▔▁▐▌"
BLANKS = str.maketrans(BORDERS, " " * len(BORDERS))
DONE = Visit("三根小学校", "link", "done", START, role="shelter")
ORDER = ("n", "<enter>", "<down>", "<down>", "<enter>", "<tab>", "<enter>", "<down>", "<enter>")
# Whose desk, and what is typed at it.
SCREENS = {
    "desk": ("shelter", "見本 太郎", "<enter>"),
    "driver": ("ferry",),
    "order": ("hq", *ORDER, "<tab>", "<down>", "<down>", " "),
    "town": ("hq", "r"),
}


async def terminal(role, strokes, language):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as monkeypatch:
        scenes.stage(town := Town(Path(folder)), "town", monkeypatch)
        for name, kana in (("三根", "みつね"), ("末吉", "すえよし")):
            townbook.add_district(town.hq, name, kana=kana)
        town.add("ferry", "配食車")
        if role == "ferry":
            monkeypatch.setattr(activity, "read", lambda home: [DONE])
            monkeypatch.setattr(chime, "play", lambda: None)
        node = next(it for it in town.nodes if it.member.role == role)
        async with desk(node, language) as pilot:
            for stroke in strokes:
                await typing(pilot, stroke)
            await pilot.app.workers.wait_for_complete()
            await pilot.pause()
            strips = pilot.app.screen._compositor.render_strips()
        town.close()
    # Paper is short, so the empty rows are left out.
    kept = [it for it in strips if it.text.strip(BORDERS + " ")]
    [(ground, _)] = Counter(
        it.style.bgcolor for row in kept for it in row for _ in it.text
    ).most_common(1)
    rows = (
        "".join(
            cell(c, on_paper(it.style, ground)) for it in strip for c in it.text.translate(BLANKS)
        )
        for strip in kept
    )
    return STYLE + "".join(f"<div>{row}</div>" for row in rows)


def on_paper(style, ground):
    """Black on white or grey, which spares the toner and the reader."""
    ink, paper = (it.get_truecolor() for it in (style.color or ground, style.bgcolor))
    shade = "#ffffff" if math.dist(paper, ground.get_truecolor()) < ALIKE else "#d4d4d4"
    is_unseen = math.dist(ink, paper) < ALIKE  # as is the X in a box that is not ticked
    return Style(color=shade if is_unseen else "#000000", bgcolor=shade, bold=style.bold)


def save(shot, language, name):
    picture = Image.open(io.BytesIO(shot)).convert("L")
    framed = ImageOps.expand(picture, border=3, fill=0).quantize(GREYS)
    framed.save(PLAYBOOKS / language / "pictures" / f"{name}.png", optimize=True)


def signage(browser, town):
    shelter = town.add("shelter", "三根小学校")
    web_scenes.order(town, shelter)
    with web_scenes.served(shelter, web=WEB, wifi=WIFI) as url:
        screen = browser.new_page(viewport={"width": 1280, "height": 720})
        screen.goto(url + "signage")
        screen.keyboard.press("Space")
        screen.locator("#muted").wait_for(state="hidden")
        for language in LANGUAGES:  # it shows Japanese and English together
            save(screen.screenshot(), language, "signage")


if __name__ == "__main__":
    pages = {
        (language, name): asyncio.run(terminal(role, strokes, language))
        for language in LANGUAGES
        for name, (role, *strokes) in SCREENS.items()
    }
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        chromium = browsing.launch(playwright)
        size = {"width": 80 * CELL_PIXELS, "height": 1}
        tab = chromium.new_page(viewport=size, device_scale_factor=2)
        for (language, name), page in pages.items():
            tab.set_content(page)
            save(tab.screenshot(full_page=True), language, name)
        signage(chromium, town := Town(Path(folder)))
        town.close()
