import math
import re
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import combinations
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from kit import node as api
from kit.alerts.message import JST
from kit.node.places import sites, supplies, tallies
from kit.node.places.situation import Shelter
from kit.web import board_charts
from tests.browsing import PHONE, TELEVISIONS, fetch, resize, wcag_faults
from tests.command import Home
from tests.town import Clock, admit, lift, send
from tests.web.board_scene import HOURS, scene

MARKUP = '<img src=x onerror="document.title=1">{{ 7*7 }}'

# Turns through every page. Returns the shelters seen, and whatever left its box on the way.
TOUR = """() => {
  const seen = [], faults = [], box = (it) => it.getBoundingClientRect();
  const pages = Number(document.getElementById("page").textContent.split("/")[1]);
  for (let page = 0; page < pages; page++) {
    for (const it of document.querySelectorAll("html, header, section, footer, .total, td, th")) {
      if (it.scrollWidth > it.clientWidth + 1) faults.push(`wide: ${it.textContent}`);
    }
    if (document.documentElement.scrollHeight > innerHeight) faults.push("the wall scrolls");
    for (const row of document.querySelectorAll("tbody tr:not(.away)")) {
      seen.push(Number(row.querySelector(".badge").textContent));
      if (box(row).bottom > box(row.closest("section")).bottom + 1) faults.push(row.textContent);
    }
    document.getElementById("next").click();
  }
  return [seen.sort((a, b) => a - b), faults];
}"""


@contextmanager
def board_of(hq, television):
    with Home(hq.home).running() as url:
        page = television.new_page()
        complaints = []
        page.on("console", lambda it: "Content Security" in it.text and complaints.append(it.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.goto(urljoin(url, "/board"))
        yield page
        assert complaints == []


def sheets(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))


def test_a_day_in_a_town_is_told_in_words_and_prints_on_one_sheet(make_town, television):
    began = datetime.now(JST) - timedelta(hours=HOURS)
    town = make_town(make_clock=lambda wall=began: Clock(wall))
    scene(town)
    with board_of(town.hq, television) as page:
        row = page.locator("tbody tr").filter
        expect(page.locator("#totals")).to_contain_text(re.compile("734 人.*未受信の1か所", re.S))
        expect(page.locator(".reached b")).to_have_text("5/7")
        for name, told in {
            "三根公民館": "131.*120.*超過.*分前.*到達.*至急.*水.*200",
            "中之郷公民館": "72.*4時間前.*古い.*未確認",
            "末吉公民館": "不明.*未受信",
        }.items():
            expect(row(has_text=name)).to_contain_text(re.compile(told, re.S))
        fresh, old = (page.locator(".spark .end").nth(it).bounding_box()["x"] for it in (0, 5))
        assert old < fresh - 20
        expect(page.locator(".plan .pin")).to_have_count(7)
        assert not [it for it in api.list_people(town.hq) if it.name in page.content()]
        assert (wcag_faults(page), sheets(page)) == ([], 1)
        expect(page.locator("#pager")).to_be_hidden()
        resize(page, PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE[0]


def test_it_changes_with_no_reload_and_shows_no_name_note_or_markup(live_town, television):
    town, hq = live_town, live_town.hq
    with board_of(hq, television) as page:
        expect(page.locator("#shelters")).to_contain_text("まだ登録されていません")
        page.evaluate("window.sameLoad = true")
        shelter = town.add("shelter", MARKUP)
        admit(shelter, "秘密 花子", needs=("pregnancy",))
        supplies.ask(shelter, "medicine", "3", "now", "インスリン")
        order = send(hq, "evacuate", hazard="flood", districts=[MARKUP], exercise=True)
        town.carry(hq, shelter, hq)
        expect(page.locator("tbody .crowd")).to_contain_text(re.compile("1.*定員不明", re.S))
        expect(page.locator("tbody .holding")).to_contain_text("到達")
        expect(page.locator("tbody .wanted")).to_contain_text("薬")
        expect(page.locator("tbody .name span")).to_have_text(MARKUP)
        expect(page.locator(".order")).to_contain_text("これは訓練です")
        assert page.evaluate(TOUR) == [[1], []]
        expect(page.locator("#map")).to_contain_text("地図はありません")
        assert not re.search("秘密|花子|インスリン|妊|pregnan|<img| style=", page.content())
        lift(hq, order.message.document_id)
        expect(page.locator(".order h2")).to_contain_text("解除")
        expect(page.locator("tbody .holding")).to_contain_text("未確認")
        assert page.evaluate("window.sameLoad")


@pytest.mark.drill
def test_sixty_shelters_turn_pages_on_any_wall_and_still_fit_one_sheet(live_town, television):
    town, hq = live_town, live_town.hq
    names = [f"第{it}小学校" for it in range(59)]
    (listed := town.path(".csv")).write_text(
        "名称,緯度,経度,想定収容人数\n"
        + "".join(f"{it},{34 + n % 7 / 90},{134 + n / 900},1500\n" for n, it in enumerate(names))
    )
    sites.import_sites(hq, listed)
    busy = town.add("shelter", "地域交流センター" * 6)
    with hq.transaction():
        for name in names:
            api.enrol(hq, "shelter", name, town.path(".join"))
    tallies.count_heads(busy, "12345")
    for item in supplies.ITEMS:
        supplies.ask(busy, item, "1000", "now", "x")
    town.carry(busy, hq)
    send(hq, "evacuate", hazard="flood", districts=[f"第{it}地区" for it in range(30)])
    television.clock.install()
    with board_of(hq, television) as page:
        assert sheets(page) == 1
        for hazard in ("surge", "landslide", "tsunami"):
            send(hq, "elderly", hazard=hazard, districts=["全域"], exercise=True)
        expect(page.locator(".more-orders")).to_contain_text("訓練")
        for size in (*TELEVISIONS, (1024, 768)):
            resize(page, size)
            page.evaluate("dispatchEvent(new Event('resize'))")
            assert page.evaluate(TOUR) == [list(range(1, 61)), []], size
        page.click("#hold")
        held = page.inner_text("#page").split("/")[0]
        page.clock.fast_forward(16_000)
        assert page.inner_text("#page").split("/")[0] == held
        page.click("#hold")
        page.clock.fast_forward(16_000)
        assert page.inner_text("#page").split("/")[0] != held


def test_pins_at_one_address_stand_apart_and_a_stray_coordinate_is_left_off():
    positions = [(139.8, 33.1)] * 4 + [(139.81, 33.12), (33.1, 13.98), None]
    shelters = [
        Shelter(n, "館", 0, 1, at, None, True, (), (), {}) for n, at in enumerate(positions)
    ]
    plan = board_charts.plan(shelters)
    assert [it.shelter.number for it in plan.pins] == [0, 1, 2, 3, 4]
    assert (
        plan.pins[4].spot[0] > plan.pins[0].spot[0] and plan.pins[4].spot[1] < plan.pins[0].spot[1]
    )
    assert all(math.dist(a.badge, b.badge) > 2 * plan.radius for a, b in combinations(plan.pins, 2))


def test_a_shelter_serves_no_board(live_town):
    with Home(live_town.add("shelter", "三根小学校").home).running() as url:
        assert [fetch(urljoin(url, it))[0] for it in ("/board", "/board/events")] == [404, 404]


def test_each_district_is_listed_under_its_own_level(hq, serve):
    send(hq, "emergency", hazard="flood", districts=["港"])
    send(hq, "elderly", hazard="flood", districts=["浜"])
    text = " ".join(re.sub("<.*?>", " ", fetch(serve(hq) + "board")[2].decode()).split())
    assert "洪水 港 ／ 高齢者等避難 浜" in text
