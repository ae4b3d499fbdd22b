import gzip
import re
import wave
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from kit import node as api
from kit.alerts.phrasebook import LANGUAGES
from kit.node import settings
from kit.node.places import publishing, sites, tallies
from kit.web import portal
from tests import files
from tests.browsing import fetch, watch, wcag_faults
from tests.town import START, cancel, lift, send, telegram, update
from tests.web.scenes import order, post


def text_of(url, **headers):
    return fetch(url, **headers)[2].decode()


def recording(folder):
    with wave.open(str(path := folder / "voice.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(8000 * 2 * 20))
    return path


def test_the_language_is_the_readers_choice_or_else_the_phones(url):
    cases = {
        "ja-JP,en;q=0.5": "ja", "zh-TW,zh;q=0.9": "zh-Hant", "zh-Hans-CN": "zh-Hans",
        "zh-Hant-HK": "zh-Hant", "ne,ko;q=0.4, vi;q=0.7": "vi", "ko;q=0,ja;q=0.1": "ja",
        "pt-BR": "en", "": "ja", "*": "ja", ";;q=x,": "ja",
    }  # fmt: skip
    for header, language in cases.items():
        assert f'<html lang="{language}">' in text_of(url, Accept_Language=header), header
    assert '<html lang="ja-x-easy">' in text_of(url + "?lang=ja-x-easy", Accept_Language="en")


def test_it_follows_the_news_in_every_language_and_asks_only_its_node(
    town, hq, shelter, url, make_phone
):
    phone = make_phone(locale="vi-VN")
    hosts, errors = watch(phone)
    phone.goto(url)
    post(shelter, "meals", time="18:00")
    api.send_notice(hq, "W" * 200, "自由な文" * 300)
    town.carry(hq, shelter)
    expect(phone.locator("#notices")).to_contain_text("Phát thức ăn")
    expect(phone.locator(".original")).to_contain_text("Chưa được dịch 自由な文")
    phone.locator("#history").scroll_into_view_if_needed()
    sent = order(town, shelter)
    expect(phone.locator("#warnings h3")).to_be_in_viewport()
    for language in LANGUAGES:
        phone.get_by_text("Language").click()
        phone.locator(f"nav a[lang='{language}']").click()
        expect(phone.locator("#warnings .text")).to_have_text(sent.wording(language).text)
        assert phone.evaluate("document.documentElement.scrollWidth <= 360")
        assert language not in ("ja", "vi") or wcag_faults(phone) == []
    assert (hosts, errors) == ({urlsplit(url).netloc}, [])


def test_history_holds_what_ran_here_and_nothing_revoked_or_for_others(
    town, hq, shelter, second, url, make_phone
):
    lift(hq, order(town, shelter).message.document_id)
    api.send_notice(hq, "給水", "15時から")
    cancel(hq, api.send_notice(hq, "内密", "内密").message.document_id, "誤り", silently=True)
    send(hq, title="よそ", text="よそ", to_nodes=["末吉公民館"])
    town.issue(files.river("30"))
    town.issue(files.river("30", city="1340200", minute=1))
    town.carry(hq, shelter)
    town.advance(days=3)
    send(hq, title="予定", text="予定", at="12:00")
    town.carry(hq, shelter)
    (phone := make_phone(locale="ja")).goto(url)
    expect(phone.locator("#history summary")).to_have_count(3)
    expect(phone.locator("#history")).to_contain_text("【解除】避難指示")
    expect(phone.locator("#history .age").first).to_have_text("3日前")
    assert not any(it in phone.content() for it in ("内密", "よそ", "予定", "氾濫"))
    phone.get_by_text("給水").click()
    assert wcag_faults(phone) == []


def test_history_has_earlier_words_but_no_reissue_and_none_that_were_corrected(hq, serve):
    document = api.send_notice(hq, "給水", "13時").message.document_id
    for change in ({"text": "14時"}, {"until": "23:00"}, {"text": "51時"}):
        update(hq, document, **change)
    update(hq, document, text="15時", reason="誤記")
    history = text_of(serve(hq)).partition('id="history"')[2]
    assert sorted(re.findall("[0-9]+時", history)) == ["13時", "14時"]


def test_a_sound_is_fetched_only_when_asked_for_and_plays_on_through_news(
    town, hq, shelter, url, make_phone, tmp_path
):
    send(hq, "water", attachments=[(recording(tmp_path), "ja")])
    town.carry(hq, shelter)
    phone, asked = make_phone(), []
    phone.on("request", lambda request: asked.append(request.url))
    phone.goto(url)
    assert not any("/attachments/" in it for it in asked)
    phone.locator("audio").evaluate("async it => { await it.play(); }")
    post(shelter, "meals")
    expect(phone.locator("#notices article")).to_have_count(2)
    assert phone.locator("audio").evaluate("it => [it.paused, it.duration]") == [False, 20]

    sound, whole = (
        url + phone.locator("audio").get_attribute("src")[1:],
        recording(tmp_path).read_bytes(),
    )
    for wanted, part in (("0-1", whole[:2]), ("70000-", whole[70000:]), ("-5", whole[-5:])):
        assert fetch(sound, Range=f"bytes={wanted}")[::2] == (206, part)
    assert fetch(sound, Range=f"bytes={len(whole)}-")[0] == 416
    assert fetch(sound, Range="bytes=-")[::2] == (200, whole)


def test_it_lists_the_shelters_with_room_first_each_with_the_age_of_its_count(
    town, hq, shelter, second, url, make_phone
):
    for node, heads in ((shelter, "90"), (second, "10")):
        sites.add(hq, node.member.name, capacity="100")
        tallies.count_heads(node, heads)
    town.carry(shelter, second, hq)
    town.advance(hours=5)
    publishing.publish_counts(hq)
    told = files.shelters(("東", "開設", "定員一杯"), ("西", "開設", "空き"), ("北", "開設", ""))
    town.issue(files.l_alert("Shelter", told, minute=300))
    town.carry(hq, shelter)
    (phone := make_phone(locale="en")).goto(url)
    rows = [" ".join(it.split()) for it in phone.locator(".shelters li").all_inner_texts()]
    assert sorted(rows[:2]) == ["末吉公民館 Has room 10 / 100 5 h ago", "西 Has room just now"]
    assert rows[2:] == [
        "北 Open just now",
        "三根小学校 Crowded 90 / 100 5 h ago",
        "東 Full just now",
    ]
    assert wcag_faults(phone) == []


def test_a_shelter_that_hq_closes_has_no_room_whatever_an_older_list_says(town, hq, shelter, url):
    town.issue(files.l_alert("Shelter", files.shelters(("三根小学校", "開設", "空き"))))
    town.advance(hours=1)
    send(hq, "shelter_closed", shelters=["三根小学校"])
    town.carry(hq, shelter)
    assert re.findall('class="state (.*?)"', text_of(url)) == ["closed"]
    town.advance(days=4)
    town.carry(hq, shelter)
    assert re.findall('class="state (.*?)"', text_of(url)) == []


def test_a_notice_keeps_only_the_tags_that_l_alert_allows(town, hq, shelter, url, make_phone):
    written = (
        '<h2 onclick="x()">給水</h2><ul><li><u>水</u><li><a href="javascript:x()">甲</a> '
        '<a href="tel:110" style="color:red">乙</a></ul><script>x()</script><img src=x><dl>'
    )
    body = f"<Description><![CDATA[{written}]]><b>丙</b><u>丁</u></Description>"
    town.issue(files.l_alert("GeneralInformation", body))
    town.carry(hq, shelter)
    (phone := make_phone(locale="ja")).goto(url)
    kept = phone.locator(".markup *").evaluate_all(
        "all => all.map(it => [it.localName, ...it.getAttributeNames()].join(' '))"
    )
    assert kept == ["h2", "ul", "li", "u", "li", "a rel", "a href rel", "dl", "u"]
    expect(phone.locator(".markup")).to_contain_text("<script>x()</script><img src=x>丙丁")
    expect(phone.locator("#notices .byline")).to_be_visible()


def test_the_first_load_is_small_even_on_a_bad_day(town, hq, shelter, url):
    order(town, shelter)
    town.issue(telegram({"320": "52"}, START - timedelta(minutes=1)))
    for number in range(10):
        api.send_notice(
            hq,
            f"お知らせ{number}",
            "".join(map(chr, range(0x4E00 + number * 200, 0x4EC8 + number * 200))),
        )
    town.carry(hq, shelter)
    page = fetch(url, Accept_Encoding="gzip")[2]
    assert gzip.decompress(page) == fetch(url)[2]
    named = ("base.css", "phone.css", "live.js", "phone.js", "icon.svg")
    assert gzip.decompress(page).count(b'"/static/') == len(named)
    assert len(page) + sum(len(fetch(f"{url}static/{it}")[2]) for it in named) < 50_000


@pytest.mark.parametrize("own", ["", "http://10.0.0.1"])
def test_a_phone_that_tests_for_the_internet_is_sent_to_the_page(serve, shelter, own):
    url = serve(shelter, web=settings.Web(url=own))
    asked = [(it, "captive.example") for it in (*portal.PROBES, "/any/other")]
    for path, host in [*asked, ("/generate_204", urlsplit(url).netloc)]:
        status, headers, _ = fetch(url + path[1:], Host=host)
        assert (status, headers["Location"]) == (302, f"{own}/" if own else url)
    for host in (urlsplit(url).netloc, "[::1]:80", "localhost", "tasuki.local"):
        assert "no such page" in text_of(url + "any/other", Host=host)


def test_only_the_form_and_ferry_files_can_be_sent(serve, hq):
    url = serve(hq)
    paths = ("", "events", "signage", "signage/events", "board", "cap.atom", "static/base.css")
    for method in ("POST", "PUT", "DELETE"):
        assert {fetch(url + it, b"x=1", method)[0] for it in paths} == {405}
    assert [fetch(url + it, b"x=1")[0] for it in ("checkin", "ferry")] == [400, 400]
