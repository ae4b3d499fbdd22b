import re

import pytest

from images.system import building, role
from kit.node import settings

UNITS = building.OVERLAY / "etc/systemd/system"


@pytest.fixture
def plan(tmp_path):
    def make(of, text=settings.TEMPLATE, encoding="utf-8"):
        (tmp_path / settings.FILE).write_text(text, encoding)
        return role.plan(tmp_path, of)

    return make


def keys(text):
    return dict(line.partition("=")[::2] for line in text.splitlines())


@pytest.mark.parametrize(
    ("of", "page", "wifi"),
    [
        ("hq", "http://127.0.0.1:8080/board\n", "hostapd.conf"),
        ("shelter", "http://127.0.0.1:8080/signage\n", "hostapd.conf"),
        ("receiver", "http://127.0.0.1:8080/signage\n", "wpa_supplicant.conf"),
        ("gateway", "http://127.0.0.1:8080/signage\n", "wpa_supplicant.conf"),
        ("ferry", None, "wpa_supplicant.conf"),
    ],
)
def test_each_role_has_its_page_and_makes_or_joins_a_wifi(plan, of, page, wifi):
    planned = plan(of)
    assert planned.get("page") == page
    assert [it for it in planned if it.endswith(".conf")] == [wifi]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_the_usual_wifi_is_written_where_the_signage_reads_it(plan, tmp_path, encoding):
    planned = plan("shelter", encoding=encoding)
    assert settings.load(tmp_path).wifi == role.USUAL_WIFI
    assert (written := (tmp_path / settings.FILE).read_text("utf-8")).startswith(settings.TEMPLATE)
    assert plan("shelter", written) == planned
    assert (tmp_path / settings.FILE).read_text("utf-8") == written


def test_a_ferry_with_no_settings_joins_a_shelter_with_none(plan):
    name = keys(plan("shelter")["hostapd.conf"])["ssid2"]
    assert f"ssid={name}\nkey_mgmt=NONE" in plan("ferry")["wpa_supplicant.conf"]


def test_both_ends_make_the_key_that_the_standard_gives(plan):
    text = '[wifi]\nname = "IEEE"\npassword = "password"'  # IEEE 802.11i, H.4
    key = "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"
    assert keys(plan("shelter", text)["hostapd.conf"])["wpa_psk"] == key
    assert f"psk={key}\npriority=2" in plan("ferry", text)["wpa_supplicant.conf"]
    assert plan("shelter", text.replace('"password"', f'"{key}"')) == plan("shelter", text)


@pytest.mark.parametrize("of", ["shelter", "ferry"])
def test_a_name_or_a_password_never_becomes_syntax(plan, of):
    def shape(name, password):
        planned = plan(of, f'[wifi]\nname = "{name}"\npassword = "{password}"')
        return re.sub("=[0-9a-f]+\n", "=\n", "".join(planned.values()))

    assert shape(r"避難\"\n}\nwpa=0 #", r"\"} #$(x)\\") == shape("plain", "password")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[wifi]\nname = "a"\npassword = "short"', "8 to 63"),
        ('[wifi]\nname = "a"\npassword = "１２３４５６７８"', "8 to 63"),
        ('[wifi]\nname = "八丈町立三根小学校体育館"', "shorten"),
        ('[wifi]\nname = "a"\npasword = "12345678"', "pasword"),
        ('[wifi]\nname = "a', "tasuki.toml"),
        ('[web]\naddress = "80; flush"', "80; flush"),
    ],
)
def test_settings_that_cannot_be_followed_are_named_and_open_no_wifi(plan, text, cause):
    planned = plan("shelter", text)
    assert cause in planned["problem"]
    assert not planned["problem"].isascii()
    assert set(planned) == {"problem", "page", "portal.nft", "staffed"}


@pytest.mark.parametrize(
    "text", ['[wifi]\nname = ""', '[web]\nurl = "http://10.0.0.2"\n[wifi]\nname = "router"']
)
def test_a_shelter_can_do_without_its_own_access_point(plan, text):
    assert set(plan("shelter", text)) == {"page", "portal.nft", "staffed"}


def test_another_port_is_followed_and_a_newer_releases_settings_are_passed_over(plan):
    planned = plan("shelter", '[web]\naddress = "0.0.0.0:9000"\nnew = 1\n[newer]')
    assert ":9000/" in planned["page"]
    assert "redirect to :9000;" in planned["portal.nft"]


def test_only_what_has_changed_is_restarted(plan, tmp_path):
    (run := tmp_path / "run").mkdir()
    assert "tasuki-page.service" in role.publish(plan("shelter"), run)
    assert role.publish(plan("shelter"), run) == []
    assert not (run / "hostapd.conf").stat().st_mode & 0o007
    stopped = role.publish(plan("shelter", '[wifi]\nname = ""'), run)
    assert stopped == ["tasuki-hotspot.service", "tasuki-dhcp.service"]
    assert not (run / "hostapd.conf").exists()


def test_each_unit_that_is_restarted_waits_for_that_file():
    for name, units in role.READERS.items():
        for unit in units:
            assert f"ConditionPathExists={role.FOLDER / name}\n" in (UNITS / unit).read_text()
