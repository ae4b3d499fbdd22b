import re
import signal
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from kit import node as api
from kit.alerts import formats, xmlfile
from kit.alerts.grades import GRADES
from kit.alerts.message import JST
from kit.alerts.phrasebook import LANGUAGES
from kit.node import settings
from kit.node.authoring import townbook
from kit.node.messaging import news
from kit.node.messaging.in_force import Alert
from kit.words import Refusal
from tests import files, needs
from tests.browsing import TELEVISIONS, codes_on, fetch, resize, watch, wcag_faults
from tests.command import Home, eventually
from tests.needs import slowly
from tests.town import START, cancel, lift, send, telegram, update
from tests.web.scenes import district_map, order, post, served

MARKUP = '<img src=x onerror="document.title=1"><b>&amp;{{ 7*7 }}'
CUT_OFF = (Path(__file__).parent / "cut_off.js").read_text()
WIFI = settings.Wifi('避難;所,"1"', "a\\b:c")
COUNT_NOTES = """() => {
  const start = OscillatorNode.prototype.start;
  window.notes = 0;
  OscillatorNode.prototype.start = function (when) { notes++; start.call(this, when); };
}"""


@pytest.fixture
def screen(serve, shelter, television):
    page = television.new_page()
    page.goto(serve(shelter, wifi=WIFI) + "signage")
    return page


def each_page(screen):
    for number in range(screen.evaluate("showPage(0).count")):
        screen.evaluate(f"showPage({number})")
        yield number


def test_a_notice_appears_changes_and_is_cancelled_with_no_reload(town, hq, shelter, screen):
    screen.evaluate("window.sameLoad = true")
    document = api.send_notice(hq, "給水", "15時から").message.document_id
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("15時から")
    api.receive_alert(shelter, town.export(update(hq, document, text="16時").message))
    expect(screen.locator("main .first .text")).to_have_text("16時")
    cancel(hq, document, "給水車の故障")
    town.carry(hq, shelter)
    expect(screen.locator(".cancelled h2")).to_have_text("【取消】給水")
    expect(screen.locator(".cancelled")).to_contain_text("理由：給水車の故障")
    assert screen.evaluate("window.sameLoad")


def test_the_heading_is_the_grade_here_and_its_lift_is_announced(town, hq, shelter, screen):
    town.issue(telegram({"210": "52", "320": "62"}))
    town.carry(hq, shelter)
    expect(screen.locator("#pinned h2 span")).to_have_text("津波注意報")
    town.issue(telegram({"210": "52"}, START + timedelta(minutes=1)))
    town.carry(hq, shelter)
    expect(screen.locator(".lifted h2")).to_contain_text("解除")
    expect(screen.locator("#pinned")).to_be_empty()


def test_each_level_has_its_official_colour_and_a_shape_of_its_own(town, hq, shelter, screen):
    town.issue(telegram({"320": "62"}))
    for name in ("emergency", "evacuate", "elderly"):
        hazard = {"emergency": "flood", "evacuate": "landslide", "elderly": "surge"}[name]
        send(hq, name, hazard=hazard, districts=["港"])
    town.carry(hq, shelter)
    colours = {5: "12, 0, 12", 4: "170, 0, 170", 3: "255, 40, 0", 2: "242, 231, 0"}
    shapes = set()
    for level, colour in colours.items():
        card = screen.locator(f".level-{level}").first
        expect(card).to_have_css("background-color", f"rgb({colour})")
        expect(card.locator("h2")).to_contain_text(f"レベル{level}" if level > 2 else "注意報")
        shapes.add(card.locator(".shape > *").first.evaluate("it => it.outerHTML"))
    assert len(shapes) == len(colours)
    assert [it for _ in each_page(screen) for it in wcag_faults(screen)] == []


def test_every_grave_warning_and_both_codes_stay_up_on_every_page(town, hq, shelter, screen):
    order(town, shelter)
    town.issue(telegram({"320": "51"}))
    send(hq, "missile")
    api.send_notice(hq, "長い", "行\n" * 12)
    post(shelter, "meals", time="18:00")
    town.carry(hq, shelter)
    expect(screen.locator(".lead")).to_have_count(3)
    for number in each_page(screen):
        for title in ("ミサイル", "津波警報", "避難指示"):
            expect(screen.locator("#pinned h2:visible", has_text=title)).to_be_in_viewport(ratio=1)
        expect(screen.locator("#pinned .first:visible", has_text="建物")).to_be_in_viewport(ratio=1)
        if number in (0, 1):
            assert codes_on(screen) == [
                'WIFI:T:WPA;S:避難\\;所\\,\\"1\\";P:a\\\\b\\:c;;',
                screen.url.removesuffix("signage"),
            ]
    assert number > 3


def test_languages_take_turns_by_themselves_while_the_japanese_stands_still(
    town, shelter, url, television
):
    sent, screen = order(town, shelter), television.new_page()
    screen.clock.install()
    screen.goto(url + "signage")
    screen.clock.pause_at(datetime.now(JST) + timedelta(seconds=1))
    japanese, said, places = screen.locator(".lead .first .text"), [], []
    for _ in LANGUAGES[1:]:
        said.append(screen.locator(".lead .turns .text:visible").inner_text())
        places.append(screen.locator("#lost").is_hidden() and japanese.bounding_box())
        screen.evaluate("takeTurn()")
    assert sorted(said) == sorted(sent.wording(it).text for it in LANGUAGES[1:])
    assert japanese.inner_text() == sent.wording("ja").text
    assert all(places) and places == places[:1] * len(places)
    screen.clock.run_for(12_000)
    assert screen.evaluate("turn") == len(said) + 1
    assert screen.evaluate("document.getAnimations().length") == 0


def test_the_three_layouts(town, hq, shelter, screen):
    def pages_of(layout):
        screen.goto(f"{screen.url.partition('?')[0]}?layout={layout}")
        stage = screen.locator("#stage").bounding_box()["height"]
        return [
            (
                screen.locator("#pinned").bounding_box()["height"] > stage * 0.9,
                screen.locator(".own").is_visible(),
            )
            for _ in each_page(screen)
        ]

    post(shelter, "meals", time="18:00")
    expect(screen.locator(".own")).to_contain_text("この施設からのお知らせ")
    town.issue(telegram({"320": "62"}, headline=""))
    town.carry(hq, shelter)
    assert pages_of("auto") == pages_of("band") == [(False, True)]
    town.issue(telegram({"320": "52"}, START + timedelta(minutes=1), headline=""))
    town.carry(hq, shelter)
    assert pages_of("auto") == pages_of("after") == [(True, False), (False, True)]
    assert pages_of("full") == [(True, False)]
    assert fetch(screen.url + "x")[0] == 400


def test_a_drill_is_marked_and_never_pinned_above_something_real(town, hq, shelter, screen):
    town.issue(telegram({"320": "52"}, status="訓練"))
    town.carry(hq, shelter)
    expect(screen.locator("#pinned .drill")).to_contain_text("これは訓練です")
    expect(screen.locator("#pinned .title:visible")).to_contain_text("[DRILL]")
    town.issue(telegram({"320": "62"}))
    town.carry(hq, shelter)
    expect(screen.locator("#pinned h2")).to_contain_text("津波注意報")
    expect(screen.locator("#pinned")).not_to_contain_text("訓練")
    expect(screen.locator("#pages .warning")).to_contain_text("これは訓練です")


def test_a_long_drill_keeps_its_title_and_mark_on_every_page(town, hq, shelter, screen):
    api.send_notice(hq, "長い", "行\n" * 40, exercise=True)
    town.carry(hq, shelter)
    expect(screen.locator("#page-number")).to_contain_text("1 /")
    first, *rest = (
        screen.locator(".of-a-drill b:visible").all_inner_texts() for _ in each_page(screen)
    )
    assert (first, len(rest) > 1) == ([], True)
    assert rest == [["【訓練】長い"]] * len(rest)


def test_no_drill_has_its_banner_or_colour_beside_a_grave_warning(town, hq, shelter, url):
    send(hq, "missile", exercise=True)
    order(town, shelter)
    for page in (fetch(url + it)[2].decode() for it in ("signage", "")):
        assert "この枠の中だけが訓練です" in page
        assert not re.search("これは訓練です|level-5", page)


def test_each_level_of_an_order_has_its_own_districts_and_advice(town, hq, shelter, screen):
    document = send(hq, "evacuate", hazard="flood", districts=["港", "浜"]).message.document_id
    send(hq, "elderly", hazard="flood", districts=["丘"])
    lift(hq, document, "浜")
    town.carry(hq, shelter)
    expect(screen.locator(".lifted .first")).to_contain_text("対象：浜")
    expect(screen.locator(".level-3 .first")).to_contain_text(
        re.compile("高齢の方.*対象：丘", re.S)
    )
    expect(screen.locator(".level-4")).to_contain_text("対象：港")
    expect(screen.locator(".level-4")).not_to_contain_text(re.compile("丘|浜|高齢|extra time"))


@pytest.mark.parametrize(
    ("standing", "lifted", "still"),
    [(["港"], ["港", "浜"], "港"), (["全域"], ["浜"], "浜"), (["港"], ["全域"], "港")],
)
def test_a_lift_is_no_all_clear_where_another_order_stands(
    town, hq, shelter, url, standing, lifted, still
):
    send(hq, "evacuate", hazard="landslide", districts=standing)
    lift(hq, send(hq, "evacuate", hazard="flood", districts=lifted).message.document_id)
    town.carry(hq, shelter)
    for page in (fetch(url + it)[2].decode() for it in ("signage", "")):
        assert f"{still}には、別の避難情報がまだ出ています。" in page
        assert "card lifted" not in page


def test_several_grave_warnings_each_come_round_soon_and_in_every_language(
    town, hq, shelter, screen
):
    for hazard, district in (("flood", "港"), ("landslide", "丘")):
        send(hq, "evacuate", hazard=hazard, districts=[district])
    for number in range(7):
        post(shelter, title=f"第{number}", text="行\n" * 4)
    town.carry(hq, shelter)
    expect(screen.locator(".lead")).to_have_count(2)
    shown = screen.evaluate("""() => Array.from({ length: 40 }, () => {
      takeTurn();
      const lead = document.querySelector(".lead.now");
      return lead && [leads().indexOf(lead), lead.querySelector(".turns > .now").lang];
    })""")
    assert {tuple(it) for it in shown if it} == {(n, it) for n in (0, 1) for it in LANGUAGES[1:]}
    assert all(any(shown[at : at + 3]) for at in range(len(shown) - 2))


def test_markup_stays_text_as_it_arrives_and_after_a_reload(town, hq, shelter, screen):
    api.send_notice(hq, MARKUP, f"a\n\nevent: parts\ndata: {MARKUP}")
    town.carry(hq, shelter)
    for _ in range(2):
        expect(screen.locator("main h2")).to_have_text(MARKUP)
        expect(screen.locator("main .first .text")).to_have_text(f"a event: parts data: {MARKUP}")
        expect(screen.locator("main img")).to_have_count(0)
        screen.reload()


def test_the_page_counts_people_names_none_and_asks_only_its_node(shelter, screen):
    hosts, errors = watch(screen)
    person = api.check_in(shelter, "見本 太郎", kana="みほん", birth="1950-04-01")
    expect(screen.locator(".present b")).to_have_text("1人")
    response = screen.reload()
    assert not any(part in response.text() for part in ("見本", "ミホン", "1950-", person.id))
    assert "default-src 'self'" in response.headers["content-security-policy"]
    assert (hosts - {""}, errors) == ({urlsplit(screen.url).netloc}, [])


def longest_in_the_corpus():
    """Of each format, the two with most words, and the one with the longest title."""
    read = {}
    for path in sorted(needs.corpus("alerts").glob("*/**/*.*")):
        with suppress(Refusal):
            read[path] = formats.read(xmlfile.parse(path.read_bytes()))
    for form in ("cap", "edxl", "jma"):
        own = {path: it for path, it in read.items() if it.format == form and it.type != "cancel"}
        by_words = sorted(own, key=lambda path: len(own[path].text + own[path].headline))
        by_title = max(own, key=lambda path: len(own[path].title))
        yield from (own[path] for path in dict.fromkeys((*by_words[-2:], by_title)))


@pytest.mark.drill
def test_nothing_is_cut_off_of_the_longest_messages_in_the_corpus(shelter, screen, monkeypatch):
    """Each is put on the screen as if it were for this town, as a notice and as a warning."""
    quiet = news.read(shelter)
    for number, message in enumerate(longest_in_the_corpus()):
        for grade, size in zip(("information", "cap_extreme"), TELEVISIONS[::2], strict=True):
            alert = Alert(message, "in_force", GRADES[grade], on_screen=True)
            shown = replace(quiet, alerts=(alert,))
            monkeypatch.setattr(news, "read", lambda _, shown=shown: shown)
            shelter.remember("written", [number, grade])
            resize(screen, TELEVISIONS[0] if number % 2 else size)
            screen.reload()
            expect(screen.locator("main")).to_contain_text(alert.wording("ja").title)
            assert screen.evaluate(CUT_OFF) == [], message.title
    assert number >= 5


@pytest.mark.parametrize("size", [TELEVISIONS[0], *slowly(*((it,) for it in TELEVISIONS[1:]))])
def test_nothing_is_cut_off_when_everything_is_as_long_as_it_may_be(
    town, hq, serve, television, size
):
    shelter = town.add("shelter", "長" * 100)
    districts = [f"{number}番地区" for number in range(40)]
    send(hq, "emergency", hazard="flood", districts=districts, text="行\n" * 20)
    send(hq, "evacuate", hazard="landslide", districts=["港"])
    town.issue(telegram({"320": "51"}))
    long = f"<instruction>{'go ' * 300}</instruction>"
    town.issue(files.cap("a" * 400, severity="Extreme", info=long))
    api.send_notice(hq, "W" * 200, "W" * 500, exercise=True)
    post(shelter, title="題" * 40, text="文" * 200)
    town.carry(hq, shelter)
    screen = television.new_page()
    resize(screen, size)
    screen.goto(serve(shelter, wifi=settings.Wifi("W" * 32, "W" * 63)) + "signage")
    screen.evaluate("lost.hidden = false")
    assert screen.evaluate(CUT_OFF) == []


def test_the_check_for_cut_off_text_can_fail(town, hq, shelter, screen):
    api.send_notice(hq, "長い", "文" * 100)
    town.carry(hq, shelter)
    screen.locator(".typed").evaluate("it => it.style.whiteSpace = 'nowrap'")
    assert screen.evaluate(CUT_OFF) == ["文" * 40]


def test_a_phone_never_scrolls_sideways(town, hq, shelter, screen):
    resize(screen, (320, 640))
    town.issue(telegram({"320": "52"}))
    api.send_notice(hq, "W" * 200, "W" * 500)
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("WWW")
    assert screen.evaluate("document.documentElement.scrollWidth") == 320


def test_ages_grow_and_a_doubtful_clock_gives_only_the_least(town, hq, shelter, screen):
    order(town, shelter)
    age, heard = screen.locator(".lead .age"), screen.locator("#heard")
    expect(age).to_have_text("たった今")
    town.advance(hours=3)
    expect(age).to_have_text("3時間前")
    expect(heard).to_contain_text("3月1日 09:00 (3時間前)")
    expect(screen.locator(".clock")).to_have_text("12:00")
    shelter.read_clock.restart()
    shelter.read_clock.set(datetime(1970, 1, 2, tzinfo=JST))
    expect(screen.locator("#header")).to_contain_text("時刻は未確認")
    expect(age).to_have_text("経過時間は不明")
    town.advance(minutes=30)
    expect(age).to_have_text("30分前か、それ以前")
    assert "30分前か、それ以前" in fetch(screen.url)[2].decode()


def test_only_news_chimes_and_turns_to_its_page(town, hq, shelter, screen):
    screen.evaluate(COUNT_NOTES)
    screen.keyboard.press("Space")
    expect(screen.locator("#muted")).to_be_hidden()
    order(town, shelter)
    expect(screen.locator(".lead .new")).to_be_visible()
    assert (notes := screen.evaluate("notes"))
    api.check_in(shelter, "見本")
    expect(screen.locator(".present b")).to_have_text("1人")
    assert screen.evaluate("notes") == notes
    post(shelter, "water", time="15:00")
    expect(screen.locator(".own")).to_be_in_viewport(ratio=1)
    assert screen.evaluate("notes") == 2 * notes


def test_it_does_not_grow_however_many_messages_pass(shelter, screen):
    tools = screen.context.new_cdp_session(screen)
    screen.evaluate(
        "document.addEventListener('drawn', () => window.drawn = (window.drawn ?? 0) + 1)"
    )
    [event] = post(shelter, title="0", text="文").values()

    def size_after(changes):
        for number in changes:
            post(shelter, title=f"第{number}報", replacing=event.other)
            screen.wait_for_function(f"() => pages.textContent.includes('第{number}報')")
            screen.evaluate("takeTurn(), takeTurn()")
        tools.send("HeapProfiler.collectGarbage")
        return tools.send("Memory.getDOMCounters"), screen.evaluate("seen.size")

    (before, keys), (after, keys_after) = size_after(range(3)), size_after(range(3, 23))
    assert keys == keys_after == 1
    assert after["jsEventListeners"] <= before["jsEventListeners"] + 3
    assert after["nodes"] < before["nodes"] + 20


def test_an_orders_picture_and_map_are_drawn_and_go_when_it_is_revoked(
    town, hq, shelter, screen, tmp_path
):
    (tmp_path / "tall.png").write_bytes(files.png(800, 3000))
    attached = [(tmp_path / "tall.png", ""), (district_map(tmp_path), "")]
    document = order(town, shelter, attachments=attached).message.document_id
    expect(screen.locator("#page-number")).to_have_text("1 / 3")
    for number, picture in enumerate(screen.locator("figure img").all(), 1):
        screen.evaluate(f"showPage({number})")
        expect(picture).to_be_in_viewport(ratio=1)
        expect(screen.locator("#pinned h2")).to_be_in_viewport(ratio=1)
    base, drawn = screen.url.removesuffix("/signage"), screen.locator("figure img").first
    before = drawn.get_attribute("src")
    assert "解除" not in fetch(base + before)[2].decode()

    lift(hq, document, "三根")
    town.carry(hq, shelter)
    expect(drawn).not_to_have_attribute("src", before)
    assert "解除" in fetch(base + drawn.get_attribute("src"))[2].decode()

    paths = [it.get_attribute("src") for it in screen.locator("figure img").all()]
    cancel(hq, document, "誤り", silently=True)
    town.carry(hq, shelter)
    expect(screen.locator("main")).to_contain_text("届いていません")
    assert [fetch(base + it)[0] for it in paths] == [404, 404]


def test_a_towns_own_words_reach_the_page(town, hq, shelter, screen, tmp_path):
    (file := tmp_path / "phrases.toml").write_text('[page.quiet]\nja = "平常です"')
    townbook.import_phrases(hq, file)
    town.carry(hq, shelter)
    expect(screen.locator(".quiet")).to_contain_text("平常です")


def test_an_open_page_takes_up_new_settings(town, shelter, television):
    order(town, shelter)
    with served(shelter) as url:
        (screen := television.new_page()).goto(url + "signage")
    with served(shelter, urlsplit(url).port, signage=settings.Signage("band", ("vi",))):
        expect(screen.locator("[data-layout=band] .title:visible")).to_contain_text("Lệnh sơ tán")


def test_a_drill_never_hides_something_real(town, hq, shelter, screen):
    order(town, shelter, exercise=True)
    expect(screen.locator("#pinned")).to_have_attribute("data-layout", "full")
    api.send_notice(hq, "ガス漏れ", "体育館から出てください")
    town.carry(hq, shelter)
    for _ in each_page(screen):
        expect(screen.locator(".notice")).to_be_in_viewport(ratio=1)
    phone = fetch(screen.url.removesuffix("signage"))[2].decode()
    assert phone.index("ガス漏れ") < phone.index("避難指示")


def test_the_top_says_where_each_order_is_for_and_what_to_do(town, hq, shelter, screen):
    send(hq, "evacuate", hazard="flood", districts=[f"{number}番地区" for number in range(40)])
    town.advance(minutes=1)
    send(hq, "evacuate", hazard="landslide", districts=["末吉"])
    town.issue(files.cap("a", severity="Extreme", info="<instruction>Go uphill</instruction>"))
    town.carry(hq, shelter)
    for said in ("Go uphill", "対象：末吉", "対象：0番地区、1番地区", "川や低い土地", "崖や沢"):
        expect(screen.locator("#pinned")).to_contain_text(said)


def test_a_node_that_cannot_read_its_news_says_so_and_recovers(shelter, url, monkeypatch, caplog):
    def broken(_):
        raise OSError(5, "worn out")

    with monkeypatch.context() as patched:
        patched.setattr(news, "read", broken)
        api.check_in(shelter, "見本")
        answers = [fetch(url + "signage") for _ in range(2)]
    assert [(status, headers["Refresh"]) for status, headers, _ in answers] == [(503, "10")] * 2
    assert "係員に知らせてください" in answers[0][2].decode()
    assert len(caplog.records) == 1
    assert re.search("<b>1人", fetch(url + "signage")[2].decode())


def test_a_screen_admits_that_its_node_is_gone_or_hung_and_catches_up(live_town, television):
    shelter = live_town.add("shelter", "三根小学校")
    home, page = Home(shelter.home), television.new_page()
    page.clock.install()
    with home.running() as url:
        page.goto(url)
        expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator("#lost")).to_be_visible()
    expect(page.locator(".clock")).to_be_hidden()
    api.send_notice(live_town.hq, "給水", "15時から")
    live_town.carry(live_town.hq, shelter)
    with home.running(urlsplit(url).port):
        expect(page.locator("main")).to_contain_text("15時から")
        expect(page.locator("#lost")).to_be_hidden()
        home.process.send_signal(signal.SIGSTOP)
        try:
            eventually(
                lambda: page.clock.fast_forward("05:00") or page.locator("#lost").is_visible()
            )
            page.clock.run_for(1000)
            expect(page.locator("main .age")).to_contain_text("分前")
        finally:
            home.process.send_signal(signal.SIGCONT)
        expect(page.locator("#lost")).to_be_hidden()
