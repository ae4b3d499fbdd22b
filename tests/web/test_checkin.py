import base64
import html
import re
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from kit import node as api
from kit.devices import qr
from kit.node import settings
from kit.node.rolls import scanning
from kit.web import checkin
from tests.browsing import codes_on, fetch, watch, wcag_faults
from tests.town import on_disk, roll, scan, send

MARKUP = '"><img src=x onerror=alert(1)>{{7*7}}'


def submit(url, **fields):
    status, _, body = fetch(url + "checkin?lang=en", urlencode(fields).encode())
    return status, body.decode()


def pass_from(url, **fields):
    status, page = submit(url, **fields)
    assert status == 200, page
    [code] = qr.read(base64.b64decode(re.search('base64,([^"]+)', page)[1]))
    return code


def test_a_household_with_no_script_gets_a_pass_that_checks_in_at_another_shelter(
    shelter, second, url, make_phone
):
    phone = make_phone(java_script_enabled=False, locale="en")
    hosts, _ = watch(phone)
    phone.goto(url)
    phone.get_by_role("link", name="Get a check-in pass").click()
    phone.get_by_label("Full name").first.fill("見本 太郎")
    phone.get_by_label("How to say it").first.fill("mihon tarou")
    phone.get_by_label("Date of birth").first.fill("１９５００４０１")
    phone.get_by_text("Add someone").first.click()
    phone.get_by_label("Full name").nth(1).fill("Nguyễn Thị Mẫu")
    phone.get_by_label("Sex").nth(1).select_option("Female")
    phone.get_by_label("Address").fill("三根1-2")
    phone.get_by_label("Yes, you may").check()
    phone.get_by_role("button", name="Make my pass").click()
    [code] = codes_on(phone)
    with phone.expect_download() as download:
        phone.get_by_role("link", name="Save the picture").click()
    assert scanning.codes_in(download.value.path()) == [code]
    assert hosts - {""} == {urlsplit(url).netloc}
    assert (roll(shelter), "見本".encode() in on_disk(shelter.home)) == ([], False)

    one, other = scan(second, code).people
    assert (one.name, one.kana, str(one.birth)) == ("見本 太郎", "ミホン タロウ", "1950-04-01")
    assert (other.name, other.sex, other.address) == ("Nguyễn Thị Mẫu", "female", "三根1-2")
    assert one.household == other.household is not None
    assert one.consent and other.consent and api.read_status(second).present == 2


def test_an_error_names_its_field_and_keeps_all_that_was_typed(url, make_phone):
    (phone := make_phone(locale="ja")).goto(url + "checkin")
    assert wcag_faults(phone) == []
    for number in range(2):
        phone.locator("form summary").nth(number).click()
    typed = {"name1": MARKUP, "birth1": "04/05/1950", "kana3": "みほん", "phone": "090"}
    for field, text in typed.items():
        phone.fill(f"#{field}", text)
    phone.select_option("#sex1", "other")
    phone.get_by_label("いいえ").check()
    phone.get_by_role("button").click()
    expect(phone.locator("[role=alert] a")).to_contain_text(["1人目 / 生年月日", "3人目 / 氏名"])
    for field, text in (typed | {"sex1": "other"}).items():
        expect(phone.locator(f"#{field}")).to_be_visible()
        expect(phone.locator(f"#{field}")).to_have_value(text)
    expect(phone.get_by_label("いいえ")).to_be_checked()
    assert wcag_faults(phone) == []
    phone.fill("#birth1", "")
    phone.fill("#name3", "見本")
    phone.get_by_role("button").click()
    expect(phone.locator(".holders li")).to_have_text([MARKUP, "見本"])
    assert (phone.locator("img").count(), wcag_faults(phone)) == (1, [])


def test_it_takes_no_medical_detail_or_mark_and_silence_is_no_consent(shelter, url):
    sent = dict.fromkeys(("protected", "protected1", "consent1", "id1"), "yes")
    code = pass_from(url, name1="見本", needs1="medical", note1="薬", tag1="x", **sent)
    [holder] = scanning.read(shelter, code)
    assert {key for key in holder.details.__struct_fields__ if getattr(holder.details, key)} == {
        "name",
        "household",
    }
    assert holder.details.consent is None


def test_a_form_sent_twice_counts_once_and_used_again_for_a_neighbour_counts_them_too(shelter, url):
    tokens = [
        re.search('"token" value="(.*?)"', fetch(url + "checkin")[2].decode())[1] for _ in "ab"
    ]
    for token, name in ((0, "見本"), (0, "見本"), (0, "例題"), (1, "見本")):
        scan(shelter, pass_from(url, token=tokens[token], name1=name))
    assert [name for _, name, _ in roll(shelter)] == ["例題", "見本", "見本"]


def test_adding_a_child_to_a_scanned_pass_counts_the_parent_once(shelter, url, make_phone):
    (phone := make_phone(java_script_enabled=False, locale="en")).goto(url + "checkin")
    phone.fill("#name1", "見本 太郎")
    phone.get_by_role("button").click()
    scan(shelter, *codes_on(phone))
    phone.get_by_role("button", name="add someone").click()
    phone.fill("#birth1", "19800401")
    phone.locator("form summary").first.click()
    phone.fill("#name2", "見本 花子")
    phone.get_by_role("button").click()
    scan(shelter, *codes_on(phone))
    parent, child = api.list_people(shelter)
    assert parent.household == child.household


def test_a_grave_warning_reaches_someone_who_is_typing(town, hq, shelter, url, make_phone):
    (phone := make_phone(locale="en")).goto(url + "checkin")
    phone.fill("#phone", "090")
    send(hq, "missile")
    town.carry(hq, shelter)
    expect(phone.locator("#urgent p")).to_be_in_viewport(ratio=1)
    expect(phone.locator("#urgent")).to_contain_text(re.compile("missile", re.I))
    expect(phone.locator("#phone")).to_have_value("090")
    assert wcag_faults(phone) == []


def test_no_page_shows_one_visitors_data_to_another(shelter, url):
    scan(shelter, pass_from(url, name1="見本 太郎", phone="09012345678"))
    assert submit(url, name1="例題 花子", birth1="x")[0] == 400
    for path in ("", "checkin", "checkin?lang=en", "signage", "cap.atom", "ferry", "nothing"):
        _, headers, body = fetch(url + path)
        assert not re.search("見本|例題|09012345678", body.decode())
        assert (headers["Cache-Control"], headers["Set-Cookie"]) == ("no-store", None)


def test_what_cannot_make_a_pass_is_explained(url):
    crowd = {f"{field}{n}": "長" * 60 for field in ("name", "kana") for n in range(1, 11)}
    cases = [
        ({}, 400, "Enter a name"),
        ({"name1": "\u3000\u200b"}, 400, "Enter a name"),
        ({"name1": "長" * 61}, 400, "at most 60"),
        ({"name1": "a\x1b[2J"}, 400, "cannot be read"),
        ({"name1": "a\u202eb"}, 400, "cannot be read"),
        ({"name1": "a", "sex1": "x"}, 400, "cannot be read"),
        ({"name1": "a", "birth1": "20990101"}, 400, "real date of birth"),
        (crowd, 400, "too much for one pass"),
        ({"name1": "a" * 40_000}, 413, "too much for one pass"),
    ]
    for fields, status, cause in cases:
        answer = submit(url, **fields)
        assert (answer[0], cause in answer[1]) == (status, True), cause


def test_ten_people_with_ordinary_names_fit_one_pass(shelter, url):
    said = {"name": "長谷川 健太郎", "kana": "はせがわ けんたろう", "birth": "19500401"}
    fields = {f"{field}{n}": text for field, text in said.items() for n in range(1, 11)}
    code = pass_from(
        url, **fields, address="東京都八丈島八丈町大賀郷2551番地2", phone="04996-2-1121"
    )
    assert len(scan(shelter, code).people) == 10


def test_past_the_rate_the_form_comes_back_as_typed_and_alerts_still_show(
    town, hq, shelter, serve, monkeypatch
):
    monkeypatch.setattr(checkin, "PASSES_A_MINUTE", 2)
    url = serve(shelter)
    answers = [submit(url, name1=MARKUP) for _ in range(3)]
    assert [status for status, _ in answers] == [200, 200, 429]
    assert html.unescape(re.search('name="name1" value="(.*?)"', answers[2][1])[1]) == MARKUP
    api.send_notice(hq, "給水", "15時から")
    town.carry(hq, shelter)
    assert "15時から" in fetch(url + "signage")[2].decode()
    town.advance(minutes=1)
    assert submit(url, name1="見本")[0] == 200


@pytest.mark.parametrize(("role", "wanted"), [("receiver", True), ("shelter", False)])
def test_there_is_no_form_where_there_is_no_roll_or_it_is_turned_off(town, serve, role, wanted):
    url = serve(town.add(role, "店"), web=settings.Web(checkin=wanted))
    assert [fetch(url + "checkin", data)[0] for data in (None, b"name1=a")] == [404, 404]
    assert b"/checkin" not in fetch(url)[2]
