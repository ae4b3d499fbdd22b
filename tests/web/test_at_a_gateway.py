"""A gateway's own pages, which show one of its towns."""

import re

import pytest

from kit import node as api
from kit.node.gateway import admission
from kit.node.routing.dispatch import Dispatcher
from tests.browsing import fetch
from tests.node.gateway.studio import Broadcaster
from tests.town import send, titles
from tests.web.scenes import district_map

PAGES = ("", "signage", "cap.atom")


@pytest.fixture
def station(town, other_town):
    send(town.hq, title="八丈の給水", text="本文")
    station = Broadcaster(town, other_town)
    station.hear(Dispatcher(town.hq))
    return station


def read(url):
    status, _, body = fetch(url)
    assert status == 200
    return body.decode()


def test_the_pages_say_whose_messages_they_show(station, serve):
    url = serve(station.node)
    for page in (read(url), read(f"{url}signage")):
        assert "八丈の給水" in page and "八丈町の情報だけ" in page


def test_a_removed_towns_messages_give_way_to_those_of_one_that_is_served(
    station, town, other_town, serve, tmp_path
):
    send(
        other_town.hq, title="青ヶ島の地図", text="本文", attachments=[(district_map(tmp_path), "")]
    )
    station.hear(Dispatcher(other_town.hq))
    url = serve(station.node)
    assert "八丈の給水" in read(url)
    admission.remove(station.towns, station.home(town), "見本 太郎")
    for page in (read(url + it) for it in PAGES):
        assert "青ヶ島の地図" in page and "八丈の給水" not in page
    assert "<svg" in read(url + re.search(r'src="/(maps/[^"]+)"', read(url))[1])


def test_the_pages_follow_a_town_that_has_enrolled_the_gateway_again(station, town, serve):
    api.enrol(town.hq, "gateway", "放送局", join_file := town.path(".join"))
    admission.add(station.towns, join_file)
    send(town.hq, title="八丈の避難", text="本文")
    station.hear(Dispatcher(town.hq))
    url = serve(station.node)
    assert all("八丈の避難" in read(url + it) for it in PAGES)


def test_a_removed_town_leaves_nothing_in_force_for_the_speaker_or_the_lamp(station, town):
    assert titles(station.node) == ["八丈の給水"]
    admission.remove(station.towns, station.home(town), "見本 太郎")
    assert titles(station.node) == []
