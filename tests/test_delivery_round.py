"""A van drives between networks that all use one range of addresses. Nobody touches it."""

import pytest

from kit import node as api
from kit.node.exchange import activity
from kit.tui.driver import signal
from tests import needs, networks
from tests.command import Home, eventually
from tests.needs import slowly
from tests.town import has_pictures, roll, send, titles


@pytest.fixture
def town(live_town):
    return live_town


@pytest.fixture
def streets():
    if problem := networks.why_not():
        needs.missing(problem)
    with networks.Streets() as streets:
        yield streets


def wait_until_it_says_done(ferry, stop):
    def is_done():
        visits = activity.read(ferry.home)
        here = [visit.name for visit in visits if visit.present]
        return here == [stop.member.name] and signal(visits) == "done"

    eventually(is_done, lambda: activity.read(ferry.home))


@pytest.mark.parametrize("move", [networks.Van.join, *slowly(networks.Van.roam)])
def test_one_round_takes_the_order_out_and_brings_the_rolls_back(
    town, hq, shelter, ferry, streets, move
):
    other = town.add("shelter", "大賀郷公民館")
    sites = {stop.id: streets.site(Home(stop.home)) for stop in (hq, shelter, other)}
    van = streets.van(Home(ferry.home))
    send(hq, title="地図", text="本文", attachments=[(town.picture(500_000), "")])
    api.check_in(shelter, "見本 花子")
    api.check_in(other, "見本 太郎")

    van.join(sites[hq.id])
    wait_until_it_says_done(ferry, hq)
    assert (titles(shelter), titles(other)) == ([], [])
    for stop in (shelter, other):
        move(van, sites[stop.id])
        wait_until_it_says_done(ferry, stop)
        assert (titles(stop), has_pictures(stop), roll(hq)) == (["地図"], True, [])
    move(van, sites[hq.id])
    wait_until_it_says_done(ferry, hq)
    assert roll(hq) == [("三根小学校", "見本 花子", True), ("大賀郷公民館", "見本 太郎", True)]
    assert [it.tally for it in api.read_status(hq).shelters] == ["1/1", "1/1"]
    assert (api.read_status(ferry).waiting, api.read_status(shelter).hq_has_roll) == (0, False)

    move(van, sites[shelter.id])
    wait_until_it_says_done(ferry, shelter)
    assert api.read_status(shelter).hq_has_roll
    van.leave()
    eventually(lambda: signal(activity.read(ferry.home)) == "looking")


def test_with_no_multicast_the_van_tries_the_gateway(hq, ferry, streets):
    api.send_notice(hq, "給水", "15時から")
    site = streets.site(Home(hq.home), networks.ROUTER, multicast=False)
    streets.van(Home(ferry.home)).join(site)
    wait_until_it_says_done(ferry, hq)
    assert titles(ferry) == ["給水"]


def test_the_van_passes_another_towns_shelter_and_goes_on(hq, ferry, make_town, streets):
    theirs = make_town(name="青ヶ島村", area="134023").add("shelter", "青ヶ島小学校")
    api.check_in(theirs, "見本")
    api.send_notice(hq, "給水", "15時から")
    ours, foreign = (streets.site(Home(it.home), networks.ROUTER) for it in (hq, theirs))
    van, before = streets.van(Home(ferry.home)), theirs.store.last_serial()
    van.join(foreign)
    van.run.wait_for("is not a node of this town")
    assert signal(activity.read(ferry.home)) == "looking"
    van.join(ours)
    wait_until_it_says_done(ferry, hq)
    assert (titles(ferry), theirs.store.last_serial()) == (["給水"], before)
