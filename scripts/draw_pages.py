"""Draws the manual's pictures of the web pages. Run it as `make screenshots`."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from kit.node import settings
from tests import browsing
from tests.town import Town
from tests.web import board_scene, scenes

IMAGES = Path("docs/images")
WEB, WIFI = settings.Web(url="http://192.168.4.1"), settings.Wifi("hinanjo", "12345678")
PHONE_WIDTH, PHONE_HEIGHT, GAP = 390, 780, 24


def shelter_pages(browser, town):
    shelter = town.add("shelter", "三根小学校")
    scenes.order(town, shelter, attachments=[(scenes.district_map(town.folder), "")])
    town.advance(minutes=12)
    scenes.evening(town, shelter)
    with scenes.served(shelter, web=WEB, wifi=WIFI) as url:
        screen = browser.new_page(viewport={"width": 1280, "height": 720})
        screen.goto(url + "signage")
        screen.keyboard.press("Space")
        screen.locator("#muted").wait_for(state="hidden")
        screen.evaluate("showPage(showPage(0).count - 1)")
        screen.screenshot(path=IMAGES / "signage.png")

        phone = browser.new_page(viewport={"width": PHONE_WIDTH, "height": PHONE_HEIGHT})
        shots = []
        for path in ("?lang=vi", "checkin?lang=en"):
            phone.goto(url + path)
            shots.append(phone.screenshot())
        phone.goto(url + "checkin?lang=ja")
        phone.fill("#name1", "見本 太郎")
        phone.click("form summary")
        phone.fill("#name2", "見本 花子")
        phone.click("[type=submit]")
        shots.append(phone.screenshot())
    sheet = Image.new("RGB", (3 * PHONE_WIDTH + 2 * GAP, PHONE_HEIGHT), "white")
    for number, shot in enumerate(shots):
        sheet.paste(Image.open(io.BytesIO(shot)), (number * (PHONE_WIDTH + GAP), 0))
    sheet.save(IMAGES / "phones.png", optimize=True)


def board(browser, town):
    board_scene.scene(town)
    with scenes.served(town.hq) as url:
        wall = browser.new_page(viewport={"width": 1280, "height": 720})
        wall.goto(url + "board")
        wall.screenshot(path=IMAGES / "board.png")


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        chromium = browsing.launch(playwright)
        for draw in (shelter_pages, board):
            draw(chromium, town := Town(Path(folder, draw.__name__)))
            town.close()
