"""Draws the manual's pictures of the desks. Run it as `make screenshots`."""

import asyncio
import html
import tempfile
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from rich.cells import cell_len

from kit.node.exchange import activity
from kit.node.gateway import stops
from kit.node.routing.dispatch import Dispatcher
from tests import browsing, scenes
from tests.desk import desk
from tests.node.gateway.studio import Broadcaster
from tests.town import Town, send

SHOWN = {"check_in": "ja", "card": "en", "town": "en", "duplicates": "ja", "gateway": "en"}
STYLE = """<meta charset="utf-8"><style>body { margin: 0; font: 18px/24px "DejaVu Sans Mono",
"Noto Sans Mono CJK JP", monospace; white-space: pre } div { display: flex; height: 24px }
span { flex: none; overflow: hidden; text-align: center }</style>"""
CELL_PIXELS = 11


def cell(character, style):
    """Each in a box of its own: Textual's SVG misplaces kanji, which are two cells wide."""
    ink, paper = (it.get_truecolor().hex if it else "#fff" for it in (style.color, style.bgcolor))
    ink, paper = (paper, ink) if style.reverse else (ink, paper)
    css = f"width:{cell_len(character) * CELL_PIXELS}px;color:{ink};background:{paper}"
    css += ";font-weight:bold" if style.bold else ""
    return f'<span style="{css}">{html.escape(character)}</span>'


def stage_gateway(town, scene, monkeypatch):
    monkeypatch.setattr(activity, "read", lambda home: [])
    islands = {"青ヶ島村": "134023", "三宅村": "133817"}
    towns = [town, *(Town(town.path(), *it) for it in islands.items())]
    station = Broadcaster(*towns, name="島の放送局")
    send(town.hq, "evacuate", hazard="flood", districts=["三根"])
    send(towns[1].hq, "elderly", hazard="flood", districts=["all"])
    send(towns[1].hq, title="定期船の欠航", text="本日の定期船は欠航します。")
    drill = send(towns[2].hq, title="噴火の訓練", text="訓練です。", exercise=True).message
    offices = [Dispatcher(it.hq) for it in towns]
    station.serve(*offices)
    stops.stop_message(station.home(towns[2]), drill, "当直")
    return station.node, lambda pilot: pilot.pause()


async def page_of(scene, language):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as monkeypatch:
        stage = stage_gateway if scene == "gateway" else scenes.stage
        node, play = stage(town := Town(Path(folder)), scene, monkeypatch)
        async with desk(node, language) as pilot:
            await play(pilot)
            strips = pilot.app.screen._compositor.render_strips()
        town.close()
    rows = ("".join(cell(c, it.style) for it in strip for c in it.text) for strip in strips)
    return STYLE + "".join(f"<div>{row}</div>" for row in rows)


if __name__ == "__main__":
    pages = {scene: asyncio.run(page_of(scene, language)) for scene, language in SHOWN.items()}
    with sync_playwright() as playwright:
        browser = browsing.launch(playwright)
        tab = browser.new_page(viewport={"width": 80 * CELL_PIXELS, "height": 24 * 24})
        for scene, page in pages.items():
            tab.set_content(page)
            tab.screenshot(path=f"docs/images/{scene}.png")
