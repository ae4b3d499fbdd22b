import pytest

from kit.node import settings
from kit.node.gateway import rundowns, stops
from kit.node.routing import progress, standby
from kit.node.routing.dispatch import Dispatcher
from kit.node.routing.standby import Route
from kit.words import Refusal
from tests.node.air.station import logged
from tests.node.gateway.studio import Broadcaster, fates
from tests.town import send


def routes(text):
    """A letter for each gateway, and then a digit for each of its districts."""
    return [Route(it[0], frozenset(it[1:])) for it in text.split()]


@pytest.mark.parametrize(
    ("regular", "spares", "failing", "called"),
    [
        ("a", "x y", "", ""),
        ("a", "x y", "a", "x"),
        ("a", "x y", "ax", "xy"),
        ("a1 b2", "x2 y1 z", "a", "y"),
        ("a12", "x1 y1 z2 w", "a", "xz"),
        ("a", "x1 y2 z w", "a", "xyz"),
        ("a1", "x2", "a", ""),
        ("", "x y", "", "x"),
    ],
)
def test_the_next_standby_that_reaches_the_same_districts_is_called(
    regular, spares, failing, called
):
    assert standby.call(routes(regular), routes(spares), set(failing)) == set(called)


@pytest.fixture
def stations(town):
    return [Broadcaster(town, name=it) for it in "甲乙丙"]


@pytest.fixture
def office(hq, stations):
    office = Dispatcher(hq, ["乙", "丙"])
    for it in stations:
        it.serve(office)
    send(hq, title="給水", text="本文")
    return office


def carry_on(town, office, stations, seconds):
    """Returns the gateways that have the message on air, and those that have the heartbeat."""
    for _ in range(2):
        for it in stations:
            it.serve(office)
        office.step()
        town.advance(seconds=seconds / 2)
    for it in stations:
        it.serve(office)
    return (
        "".join(it.name for it in stations if it.names()),
        "".join(it.name for it in stations if it.has_heartbeat(town)),
    )


def test_a_standby_rests_until_the_gateway_before_it_falls_silent(town, hq, office, stations):
    assert carry_on(town, office, stations, 2) == ("甲", "甲")
    assert list(fates(hq).values()) == ["on_air", "standing_by", "standing_by"]
    send(hq, title="炊き出し", text="本文")
    assert carry_on(town, office, stations[1:], 4) == ("", "")
    assert carry_on(town, office, stations[1:], 2) == ("乙", "乙")
    assert any("乙 is called on" in it for it in logged(hq))
    assert carry_on(town, office, stations[2:], 40) == ("丙", "丙")
    assert [it.answering for it in progress.list_gateways(hq)] == [False, False, True]


def test_a_message_that_one_operator_stops_goes_out_through_the_next(town, hq, office, stations):
    carry_on(town, office, stations, 2)
    [fate, *_] = progress.current_fates(hq)
    stops.stop_message(stations[0].node, fate.message, "係")
    assert carry_on(town, office, stations, 2)[0] == "乙"


def test_a_standby_that_is_released_keeps_the_messages_on_until_its_receivers_have_left(
    town, office, stations
):
    assert carry_on(town, office, stations[1:], 12) == ("乙", "乙")
    assert carry_on(town, office, stations, 40) == ("甲乙", "甲乙")
    assert carry_on(town, office, stations, 40) == ("甲乙", "甲")
    assert carry_on(town, office, stations, 2 * rundowns.LINGER_MS / 1000) == ("甲", "甲")


def test_a_standby_that_no_longer_hears_hq_sends_what_it_has(town, office, stations):
    carry_on(town, office, stations, 2)
    town.advance(seconds=61)
    assert all(it.names() for it in stations)


def test_an_old_rundown_played_again_does_not_put_a_standby_back_to_rest(town, office, stations):
    carry_on(town, office, stations, 2)
    old = office.issued.signed
    carry_on(town, office, stations[1:], 40)
    rundowns.hear(stations[1].node, old)
    assert stations[1].has_heartbeat(town)


def test_a_slip_in_a_standby_s_name_is_refused_before_anything_runs(hq, stations):
    from kit.node.routing import services

    with pytest.raises(Refusal, match="names 丁"):
        services.running(hq, settings.Settings(gateways=settings.Gateways(("丁",))), print)
