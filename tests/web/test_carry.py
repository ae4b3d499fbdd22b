"""`/ferry`, on a phone and from whatever else is on the gym's Wi-Fi."""

import http.client
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from kit import node as api
from kit.node.exchange import parcels
from kit.web import carry
from tests.command import Running
from tests.town import roll, titles


@pytest.fixture
def town(live_town):
    return live_town


def page_of(running):
    return running.wait_for(r"http://\S+/ferry")[0]


def ask(running, method, path="/ferry", body=None, headers=(), *, phone="127.0.0.1"):
    port = urlsplit(running.signage).port
    with closing(http.client.HTTPConnection("127.0.0.1", port, 60, (phone, 0))) as connection:
        connection.request(method, path, body, dict(headers))
        response = connection.getresponse()
        return response.status, response.read().decode(errors="replace")


def test_a_phone_with_no_script_carries_a_roll_there_and_a_message_back(hq, shelter, browser):
    api.send_notice(hq, "給水", "15時から")
    api.check_in(shelter, "見本")
    small = {"width": 320, "height": 568}
    with (
        Running(hq.home) as at_hq,
        Running(shelter.home) as at_shelter,
        browser.new_context(viewport=small, is_mobile=True, java_script_enabled=False) as phone,
    ):
        page = phone.new_page()
        for here, there in ((at_shelter, at_hq), (at_hq, at_shelter)):
            page.goto(here.signage)
            page.get_by_role("link", name="Carry the news").click()
            with page.expect_download() as download:
                page.get_by_role("link", name="Download").click()
            assert download.value.suggested_filename.startswith("tasuki-")
            page.goto(page_of(there))
            page.get_by_label("The newest file").set_input_files(download.value.path())
            page.get_by_role("button", name="Hand over").click()
            expect(page.get_by_role("alert")).to_contain_text("New items received")
        assert page.evaluate("document.documentElement.scrollWidth") == small["width"]
    assert (titles(shelter), len(roll(hq))) == (["給水"], 1)


def test_a_wrong_upload_is_explained_in_both_languages(shelter, other_town):
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    uploads = [
        (b"<script>", (), "Tasuki のファイルではありません", "not a Tasuki file"),
        (parcels.pack(other_town.hq), (), "別の自治体", "another town"),
        (b"", (), "選んでください", "Choose a file"),
        (b"--x\r\nbroken", form, "選んでください", "Choose a file"),
    ]
    with Running(shelter.home) as running:
        for body, headers, *causes in uploads:
            status, page = ask(running, "POST", body=body, headers=headers)
            assert (status, [it in page for it in causes]) == (400, [True, True])


def test_an_upload_that_says_it_is_too_large_is_refused_unread(shelter):
    with Running(shelter.home) as running:
        status, page = ask(running, "POST", headers={"Content-Length": str(10**12)})
    assert (status, "32 MB" in page) == (413, True)


def test_one_phone_that_keeps_on_is_stopped_and_its_neighbour_is_not(shelter):
    with Running(shelter.home) as running:
        statuses = [
            ask(running, "POST", body=b"x", headers={"X-Forwarded-For": f"10.0.0.{it}"})[0]
            for it in range(carry.LIMITS.per_minute + 1)
        ]
        assert statuses == [400] * carry.LIMITS.per_minute + [429]
        assert ask(running, "GET", "/ferry/download", phone="127.0.0.2")[0] == 200
        assert ask(running, "GET", "/signage")[0] == 200


def test_a_town_can_turn_the_page_off(shelter):
    (shelter.home / "tasuki.toml").write_text("[ferry]\nphones = false\n")
    with Running(shelter.home) as running:
        assert [ask(running, "GET", it)[0] for it in ("/ferry", "/ferry/download")] == [404, 404]
        assert "/ferry" not in ask(running, "GET", "/signage")[1] + ask(running, "GET", "/")[1]
