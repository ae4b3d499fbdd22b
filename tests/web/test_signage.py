import signal
import urllib.request
from datetime import datetime, timedelta
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from kit import node as api
from kit.alerts.message import JST
from kit.alerts.phrasebook import LANGUAGES
from tests import files
from tests.command import Home
from tests.town import cancel, send, telegram, update

MARKUP = '<img src=x onerror="document.title=1"><b>&amp;{{ 7*7 }}'
SIZES = [(1280, 720), (3840, 2160), (1080, 1920)]

# The lines of `main` that are wholly on the screen now.
VISIBLE_LINES = """() => {
  const box = document.querySelector("main").getBoundingClientRect();
  const text = document.querySelector("main .text").firstChild;
  return [...text.data.matchAll(/.+/g)].filter((line) => {
    const range = new Range();
    range.setStart(text, line.index);
    range.setEnd(text, line.index + line[0].length);
    const at = range.getBoundingClientRect();
    return at.left >= box.left && at.right <= box.right && at.bottom <= innerHeight;
  }).map((line) => line[0]);
}"""


@pytest.fixture
def town(live_town):
    return live_town


@pytest.fixture
def screen(shelter, television):
    with Home(shelter.home).running() as url:
        page = television.new_page()
        page.goto(url)
        yield page


def just_now(minutes=0):
    return datetime.now(JST) + timedelta(minutes=minutes - 10)


def test_a_notice_appears_changes_and_is_cancelled_with_no_reload(town, hq, shelter, screen):
    screen.evaluate("window.sameLoad = true")
    document = api.send_notice(hq, "給水", "15時から").message.document_id
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("15時から")
    api.receive_alert(shelter, town.export(update(hq, document, text="16時").message))
    expect(screen.locator("main .text")).to_have_text("16時")
    cancel(hq, document, "給水車の故障")
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("【取消】給水")
    expect(screen.locator("main")).to_contain_text("理由：給水車の故障")
    assert screen.evaluate("window.sameLoad")


def test_the_heading_is_the_grade_here_and_its_lift_is_announced(town, hq, shelter, screen):
    town.issue(telegram({"210": "52", "320": "62"}, just_now()))
    town.carry(hq, shelter)
    expect(screen.locator("#pinned h2")).to_have_text("津波注意報 Tsunami Advisory")
    town.issue(telegram({"210": "52"}, just_now(1)))
    town.carry(hq, shelter)
    expect(screen.locator("main h2")).to_contain_text("解除")
    expect(screen.locator("#pinned")).to_be_empty()


def test_a_drill_is_marked_and_never_pinned_above_something_real(town, hq, shelter, screen):
    town.issue(telegram({"320": "52"}, just_now(), status="訓練"))
    town.carry(hq, shelter)
    expect(screen.locator("#pinned")).to_contain_text("これは訓練です")
    town.issue(telegram({"320": "62"}, just_now()))
    town.carry(hq, shelter)
    expect(screen.locator("#pinned h2")).to_contain_text("津波注意報")
    expect(screen.locator("#pinned .drill")).to_have_count(0)
    expect(screen.locator("main .warning")).to_contain_text("これは訓練です")


def test_markup_stays_text_as_it_arrives_and_after_a_reload(town, hq, shelter, screen):
    api.send_notice(hq, MARKUP, f"a\n\nevent: parts\ndata: {MARKUP}")
    town.carry(hq, shelter)
    for _ in range(2):
        expect(screen.locator("main h2")).to_have_text(MARKUP)
        expect(screen.locator("main .text")).to_have_text(f"a event: parts data: {MARKUP}")
        expect(screen.locator("img")).to_have_count(0)
        screen.reload()


def test_the_page_counts_people_names_none_and_asks_only_its_node(shelter, screen):
    asked = []
    screen.on("request", lambda request: asked.append(urlsplit(request.url).netloc))
    person = api.check_in(shelter, "見本 太郎", kana="みほん", birth="1950-04-01")
    expect(screen.locator("footer")).to_contain_text("避難者 1人")
    response = screen.reload()
    assert not any(part in response.text() for part in ("見本", "ミホン", "1950-", person.id))
    assert "default-src 'self'" in response.headers["content-security-policy"]
    assert set(asked) == {urlsplit(screen.url).netloc}


def test_the_front_page_leads_to_the_signage(screen):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(screen.url.removesuffix("signage")) as response:
        assert response.url == screen.url


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_every_line_of_a_long_drill_gets_its_turn_and_its_mark(
    town, hq, shelter, screen, width, height
):
    lines = [f"{number}行目のお知らせ" for number in range(60)]
    town.issue(telegram({"320": "51"}, just_now(), headline=""))
    api.send_notice(hq, "長い訓練", "\n".join(lines), exercise=True)
    town.carry(hq, shelter)
    screen.set_viewport_size({"width": width, "height": height})
    screen.reload()
    expect(screen.locator(".page-number")).to_contain_text("1 /")
    count = int(screen.locator(".page-number").inner_text().split("/")[1])
    seen = []
    for number in range(count):
        screen.evaluate(f"showPage({number})")
        visible = screen.evaluate(VISIBLE_LINES)
        if visible and lines[0] not in visible:
            expect(screen.locator(".continued")).to_be_visible()
        seen += visible
        expect(screen.locator("#pinned .action")).to_be_in_viewport(ratio=1)
    assert seen == lines


def test_pages_turn_by_themselves(town, hq, shelter, screen):
    api.send_notice(hq, "長い", "行\n" * 40)
    town.carry(hq, shelter)
    expect(screen.locator(".page-number")).to_contain_text("2 /")


def test_a_phone_never_scrolls_sideways(town, hq, shelter, screen):
    screen.set_viewport_size({"width": 320, "height": 640})
    town.issue(telegram({"320": "52"}, just_now()))
    api.send_notice(hq, "W" * 200, "W" * 500)
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("WWW")
    assert screen.evaluate("document.documentElement.scrollWidth") == 320


def test_a_screen_admits_that_its_node_is_gone_and_catches_up(town, hq, shelter, television):
    home, page = Home(shelter.home), television.new_page()
    with home.running() as url:
        page.goto(url)
        expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator("#lost")).to_be_visible()
    api.send_notice(hq, "給水", "15時から")
    town.carry(hq, shelter)
    with home.running(urlsplit(url).port):
        expect(page.locator("main")).to_contain_text("15時から")
        expect(page.locator("#lost")).to_be_hidden()


def test_a_screen_admits_that_its_node_has_hung(shelter, television):
    home, page = Home(shelter.home), television.new_page()
    with home.running() as url:
        page.goto(url)
        api.check_in(shelter, "見本")
        expect(page.locator("footer")).to_contain_text("避難者 1人")
        home.process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#lost")).to_be_visible()
        finally:
            home.process.send_signal(signal.SIGCONT)
        expect(page.locator("#lost")).to_be_hidden()


def test_an_order_is_pinned_in_its_colour_with_every_language_and_its_picture(
    town, hq, shelter, screen, tmp_path
):
    (tmp_path / "map.png").write_bytes(files.png(800, 3000))
    order = send(
        hq, "evacuate", hazard="flood", districts=["港"], attachments=[(tmp_path / "map.png", "")]
    )
    town.carry(hq, shelter)
    expect(screen.locator("#pinned article")).to_have_css("background-color", "rgb(170, 0, 170)")
    for language in LANGUAGES:
        expect(screen.locator("body")).to_contain_text(order.wording(language).text)
    expect(screen.locator("img")).to_have_js_property("naturalWidth", 800)
    assert (
        screen.locator("img").bounding_box()["height"]
        < screen.locator("main").bounding_box()["height"]
    )

    picture = screen.locator("img").get_attribute("src")
    cancel(hq, order.message.document_id, "誤り", silently=True)
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("届いていません")
    assert screen.evaluate("async (it) => (await fetch(it)).status", picture) == 404


def test_a_long_foreign_warning_leaves_room_for_its_pages(town, hq, shelter, screen):
    long = f"<description>{'word ' * 2000}</description><instruction>{'go ' * 500}</instruction>"
    data = files.cap("a" * 400, severity="Extreme", info=long)
    town.issue(data.replace(files.at(0).encode(), just_now().isoformat().encode()))
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("go go")
    assert screen.locator("main").bounding_box()["height"] > 200
