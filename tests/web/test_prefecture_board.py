import re

import pytest
from playwright.sync_api import expect

from kit import node as api
from tests.browsing import PHONE, TELEVISIONS, fetch, resize, watch, wcag_faults
from tests.command import eventually
from tests.web.prefecture_scene import shelve, storm

MARKUP = '<img src=x onerror="document.title=1">{{ 7*7 }}'

# Turns through every page. Returns how many towns were seen, and whatever left its box.
TOUR = """() => {
  const seen = new Set(), faults = [], box = (it) => it.getBoundingClientRect();
  const pages = Number(document.getElementById("page").textContent.split("/")[1]);
  for (let page = 0; page < pages; page++) {
    if (document.documentElement.scrollHeight > innerHeight) faults.push("the wall scrolls");
    for (const row of document.querySelectorAll("tbody tr:not(.away)")) {
      seen.add(row.querySelector("a").href);
      if (box(row).bottom > box(row.closest("section")).bottom + 1) faults.push(row.textContent);
      for (const it of row.cells) if (it.scrollWidth > it.clientWidth + 1) faults.push(it);
    }
    document.getElementById("next").click();
  }
  return [seen.size, faults];
}"""


@pytest.fixture
def prefecture(make_town):
    return make_town(name="東京都", area="130001")


def text_of(url):
    return " ".join(re.sub("<.*?>", " ", fetch(url)[2].decode()).split())


def test_the_worst_towns_come_first_and_the_page_keeps_itself_true(prefecture, serve, television):
    hq = prefecture.hq
    shelve(hq, 1, "平穏町", [("一小", 40, 100), ("二小", 0, 100)])
    shelve(hq, 2, "満員市", [("体育館", 131, 120), (MARKUP, None, 50)])
    shelve(hq, 3, "途絶村", [("役場", 0, 30)], minutes_ago=200)
    shelve(hq, 4, "訓練町", [("公民館", 5000, 10)], drill=True)
    page = television.new_page()
    _, errors = watch(page)
    page.goto(serve(hq) + "board")
    rows = page.locator("tbody tr")
    told = (
        "途絶村.*途絶.*現在は不明.*3時間前",
        r"満員市.*満員 Full 1.*連絡なし No news 1.*131.*≥65.*1 / 2.*109%",
        r"平穏町.*40.*20.*1 / 2.*20%.*たった今",
        "訓練町.*訓練・合計外.*5,000",
    )
    expect(rows).to_contain_text([re.compile(it, re.S) for it in told])
    expect(page.locator(".figure")).to_have_text(["171 人", "≥85", "2", "1 / 4"])
    assert wcag_faults(page) == []

    page.evaluate("window.sameLoad = true")
    prefecture.advance(minutes=15)
    shelve(hq, 3, "途絶村", [("役場", 9, 30)], serial=2)
    expect(page.locator("#totals")).to_contain_text("うち途絶前の数 171人")
    expect(page.locator(".figure")).to_have_text(["180 人", "≥89", "3", "3 / 4"])
    assert page.evaluate("window.sameLoad")

    page.get_by_role("link", name="満員市").click()
    expect(page.locator("tbody .name")).to_have_text(["体育館", MARKUP])
    expect(page.locator(".cut-off")).to_be_visible()
    shelve(hq, 2, "満員市", [("体育館", 77, 120)], serial=2)
    expect(rows).to_contain_text([re.compile("体育館.*77", re.S)])
    resize(page, PHONE)
    assert (wcag_faults(page), errors) == ([], [])


@pytest.mark.drill
def test_179_towns_fit_any_wall_a_phone_and_three_sheets(prefecture, serve, television):
    storm(prefecture.hq, [f"見本第{it}町" for it in range(179)])
    page = television.new_page()
    page.goto(serve(prefecture.hq) + "board")
    for size in TELEVISIONS:
        resize(page, size)
        page.evaluate("dispatchEvent(new Event('resize'))")
        assert page.evaluate(TOUR) == [179, []], size
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 3
    resize(page, PHONE)
    expect(page.locator("tbody tr").last).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE[0]


def test_a_towns_own_board_gains_only_a_link_and_the_view_has_its_own_figures(hq, serve):
    url = serve(hq)
    assert "都道府県全体" not in text_of(url + "board")
    api.check_in(hq, "見本 太郎")
    shelve(hq, 1, "隣町", [("一小", 40, 100)])
    url = serve(hq)
    assert "都道府県全体" in text_of(url + "board") and "隣町" not in text_of(url + "board")
    assert re.search("41 人.*隣町.*八丈町", text_of(url + "board/prefecture"))
    assert "八丈町 避難所の状況" in text_of(f"{url}board/prefecture/{hq.id}")
    assert fetch(url + "board/prefecture/nobody")[1]["Location"] == "/board/prefecture"
    assert fetch(url + "board/prefecture/nobody/events")[0] == 404


def test_a_prefecture_with_no_backbone_keeps_its_own_board(prefecture, serve):
    url = serve(prefecture.hq)
    assert "発令中の避難情報はありません" in text_of(url + "board")
    assert re.search("避難者 .*不明.*まだ届いていません", text_of(url + "board/prefecture"))
    shelve(prefecture.hq, 1, "隣町", [("一小", 40, 100)])
    eventually(lambda: "隣町" in text_of(url + "board"))
    assert "発令中の避難情報はありません" in text_of(url + "board/own")
