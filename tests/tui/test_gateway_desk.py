import pytest

from kit.node.exchange import activity
from kit.node.routing.dispatch import Dispatcher
from tests.desk import at_the_desk, desk, eventually_drawn, keys, screen_text
from tests.node.gateway.studio import Broadcaster
from tests.town import send


@pytest.fixture
def station(town, other_town, monkeypatch):
    monkeypatch.setattr(activity, "read", lambda home: [])
    send(town.hq, title="[b]給水", text="本文")
    send(other_town.hq, title="避難", text="本文", exercise=True)
    station = Broadcaster(town, other_town)
    station.serve(Dispatcher(town.hq), Dispatcher(other_town.hq))
    return station


@at_the_desk
async def test_an_operator_sees_who_sent_what_and_stops_a_message_only_by_saying_yes(town, station):
    async with desk(station.node) as pilot:
        shown = screen_text(pilot)
        assert "Towns: 2 | Messages on air: 2" in shown
        assert shown.index("[b]給水") < shown.index("青ヶ島村") < shown.index("[drill] 避難")
        await pilot.press("x", "enter", "escape")
        assert len(station.names()) == 2
        # A graver message arrives, and must not come under the key.
        send(town.hq, "evacuate", hazard="flood", districts=["all"])
        station.serve(Dispatcher(town.hq))
        await eventually_drawn(pilot, "避難指示")
        await pilot.press("x", "y")
        assert [it[1] for it in station.states() if it[2] == "stopped"] == ["[b]給水"]
        assert keys(pilot) == "rtmq"
        await pilot.press("r")
        assert {it[2] for it in station.states()} == {"on_air"}


@at_the_desk
async def test_an_operator_stops_a_town_and_sees_when_nothing_goes_out(town, station):
    async with desk(station.node, "ja") as pilot:
        await pilot.press("t", "down", "x")
        assert "青ヶ島村の放送をすべて停止しますか" in screen_text(pilot)
        await pilot.press("y")
        assert list(station.names()) == ["134015"]
        await pilot.press("r")
        assert len(station.names()) == 2
        town.advance(minutes=2)
        await eventually_drawn(pilot, "放送していません")


@at_the_desk
async def test_hq_s_desk_says_under_each_message_when_it_went_out(hq, station):
    async with desk(hq) as pilot:
        await eventually_drawn(pilot, "放送局: on air (went out 03/01 09:00:00)")
