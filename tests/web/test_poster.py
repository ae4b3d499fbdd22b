import json
import re
import subprocess
from ipaddress import IPv4Interface

import pytest

from dtn import networks
from kit.alerts.phrasebook import LANGUAGES, built_in
from kit.devices import qr
from kit.node.authoring import townbook
from kit.node.membership import enrolment
from kit.web import poster
from kit.words import Refusal
from tests import browsing, needs
from tests.command import Home
from tests.printing import A4, printed, sheets
from tests.web import scenes

URL = "http://192.168.4.1"
EVERYTHING = {
    "web": {"url": URL},
    "wifi": {"name": "hinanjo", "password": "12345678"},
    "fm": {"output": "alsa:default", "megahertz": 88.1},
}


@pytest.fixture(autouse=True)
def _on_no_network(monkeypatch):
    monkeypatch.setattr(networks, "read", frozenset)


def configure(node, **tables):
    lines = (
        f"{table}.{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for table, values in (EVERYTHING | tables).items()
        for key, value in values.items()
    )
    (node.home / "tasuki.toml").write_text("".join(lines), "utf-8")


def write(node, **tables):
    configure(node, **tables)
    remarks = poster.save(node, file := node.home.with_suffix(".html"))
    return file, [it.key.removeprefix("poster.") for it in remarks]


def parts(file):
    return re.findall(r'<section id="(\w+)"', file.read_text("utf-8"))


def codes_on_paper(pdf):
    command = [needs.program("pdftoppm", "poppler-utils"), "-r", "90", "-gray", "-png"]
    return qr.read(subprocess.run(command, input=pdf, capture_output=True, check=True).stdout)


@pytest.mark.parametrize(
    ("name", "password", "code"),
    [
        ("hinanjo", "", "WIFI:T:nopass;S:hinanjo;;"),
        ('a;b,c:"d"\\', " p;;P:x\\ ", r"WIFI:T:WPA;S:a\;b\,c\:\"d\"\\;P: p\;\;P\:x\\ ;;"),
        ("髙橋の避難所📶", "</code><b>&amp;", r"WIFI:T:WPA;S:髙橋の避難所📶;P:</code><b>&amp\;;;"),
    ],
    ids=["open", "punctuation", "markup"],
)
def test_the_printed_codes_say_what_is_written_beside_them(browser, shelter, name, password, code):
    file, remarks = write(shelter, wifi={"name": name, "password": password})
    pdf = printed(browser, file)
    assert (sheets(pdf), remarks) == ([A4], [])
    assert codes_on_paper(pdf) == [code, f"{URL}/", f"{URL}/checkin"]
    page = browser.new_page()
    page.goto(file.as_uri())
    typed = page.locator("code").all_inner_texts()
    assert typed == [*filter(None, (name, password)), f"{URL}/", f"{URL}/checkin"]
    assert "FM 88.1 MHz" in page.inner_text("#fm")


@pytest.mark.drill
def test_the_longest_of_everything_stays_on_one_sheet(browser, town):
    shelter = town.add("shelter", "<i>" + "避" * (enrolment.MAX_NAME - 3))
    url = f"http://{'w' * 180}.example"
    file, _ = write(shelter, web={"url": url}, wifi={"name": "Ｗ" * 32, "password": ":" * 64})
    pdf, wifi = printed(browser, file), "WIFI:T:WPA;S:" + "Ｗ" * 32 + ";P:" + r"\:" * 64 + ";;"
    assert sheets(pdf) == [A4]
    assert codes_on_paper(pdf) == [wifi, f"{url}/", f"{url}/checkin"]
    assert "&lt;i&gt;避" in file.read_text("utf-8")


def test_both_addresses_are_pages_that_the_node_serves(shelter):
    paths = re.findall(f"<code>{URL}/(.*?)</code>", write(shelter)[0].read_text("utf-8"))
    with scenes.served(shelter) as url:
        assert [browsing.fetch(url + it)[0] for it in paths] == [200, 200]


def test_it_speaks_the_signages_languages_in_the_towns_own_words(town, shelter):
    page = write(shelter)[0].read_text("utf-8")
    assert [it for it in LANGUAGES if built_in()["page.join_wifi"][it] not in page] == []
    (phrases := town.path(".toml")).write_text('[page.fm]\nko = "라디오"', "utf-8")
    townbook.import_phrases(town.hq, phrases)
    town.carry(town.hq, shelter)
    page = write(shelter, signage={"languages": ["ko-KR"]})[0].read_text("utf-8")
    assert set(re.findall('lang="(.*?)"', page)) == {"ja", "ko"}
    assert ">라디오<" in page


@pytest.mark.parametrize(
    ("tables", "shown", "remark"),
    [
        ({"wifi": {}}, "page checkin fm", "no_wifi"),
        ({"fm": {"megahertz": 88.1}}, "wifi page checkin", "no_fm"),
        ({"fm": {"output": "alsa:default"}}, "wifi page checkin", "no_fm"),
        ({"web": {"url": URL, "checkin": False}}, "wifi page fm", "no_checkin"),
        (
            {"web": {"url": URL, "address": "127.0.0.1:80"}},
            "wifi page checkin fm",
            "served_to_itself",
        ),
    ],
)
def test_what_is_not_set_up_is_left_out_and_the_operator_is_told(shelter, tables, shown, remark):
    file, remarks = write(shelter, **tables)
    assert (parts(file), remarks) == (shown.split(), [remark])


def test_an_address_that_no_phone_could_open_is_never_printed(shelter):
    hosts = ["127.0.0.1", "127.1", "0.0.0.0", "0", "LocalHost", "[::1]", "[::]", "[::ffff:7f00:1]"]
    webs = [
        *({"address": f"{it}:8080"} for it in hosts),
        *({"url": f"http://{it}"} for it in (*hosts, "[", "a:b", ":80")),
        {"address": "192.168.4.1:0"},
    ]
    for web in webs:
        file, remarks = write(shelter, web=web)
        assert (parts(file), remarks) == (["wifi", "fm"], ["unreachable"]), web


def test_an_address_that_was_picked_is_called_a_guess(shelter, monkeypatch):
    hotspot = networks.Network(1, IPv4Interface("10.42.0.1/24"), None, True, "wlan0")
    monkeypatch.setattr(networks, "read", lambda: [hotspot])
    file, remarks = write(shelter, web={})
    assert remarks == ["guessed"]
    assert "<code>http://10.42.0.1:8080/</code>" in file.read_text("utf-8")
    assert write(shelter, web={"address": "10.42.0.1:80"})[1] == []


def test_with_nothing_to_show_the_last_poster_is_kept(shelter):
    before = (file := write(shelter)[0]).read_bytes()
    with pytest.raises(Refusal, match="No poster was written"):
        write(shelter, web={}, wifi={}, fm={})
    assert file.read_bytes() == before


def test_the_command_says_what_it_left_out_and_refuses_what_it_cannot_do(shelter, ferry, tmp_path):
    configure(shelter, fm={})
    done = Home(shelter.home)("--lang", "ja", "poster", "--out", tmp_path / "poster.html")
    assert "ポスターを作りました" in done.stdout
    assert "FM は載せていません" in done.stderr
    assert ".html" in Home(shelter.home)("poster", "--out", tmp_path / "a.pdf", code=1).stderr
    assert "ferry" in Home(ferry.home)("poster", "--out", tmp_path / "b.html", code=1).stderr
    assert [it.name for it in tmp_path.glob("*.*")] == ["poster.html"]
