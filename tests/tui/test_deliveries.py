"""What the desks at HQ and in a shelter say has got through."""

import re

from kit import node as api
from kit.node.exchange import activity
from kit.node.exchange.activity import Visit
from tests.desk import at_the_desk, desk, eventually_shown, keys, shown
from tests.town import START
from tests.wire import meet


@at_the_desk
async def test_hq_sees_when_each_shelter_was_heard_and_what_it_lacks(town, hq, shelter):
    town.add("shelter", "[red]大賀郷")
    api.send_notice(hq, "給水", "15時から")
    meet(shelter, hq)
    async with desk(hq) as pilot:
        reached, waiting = shown(pilot, "#reach").splitlines()
        assert ("三根小学校" in reached, "[red]大賀郷" in waiting) == (True, True)
        api.send_notice(hq, "配食", "18時から")
        await pilot.press("s")
        table = pilot.app.screen.query_one("#shelters")
        await pilot.pause()
        rows = [re.split("  +", table.render_line(y).text.strip()) for y in (1, 2)]
        assert sorted(rows) == [
            ["[red]大賀郷", "never", "0/2"],
            ["三根小学校", "03/01 09:00", "1/2"],
        ]
        await pilot.press(*["down"] * [row[0] for row in rows].index("三根小学校"))
        assert shown(pilot, "#words").splitlines()[1::2] == ["  配食", "  給水"]


@at_the_desk
async def test_a_shelter_sees_whether_hq_has_its_roll(hq, shelter):
    api.check_in(shelter, "見本")
    async with desk(shelter) as pilot:
        await pilot.press("f9")
        assert "HQ has not" in shown(pilot, "#ferry")
        assert "s" not in keys(pilot)
        meet(shelter, hq)
        await eventually_shown(pilot, "HQ has the", "#ferry")


@at_the_desk
async def test_a_desk_says_when_a_stick_can_be_pulled_out(shelter):
    with activity.published(shelter.home) as board:
        async with desk(shelter, "ja") as pilot:
            board.note("stick", Visit("/media/USB", "stick", "done", START))
            await eventually_shown(pilot, "USB メモリを抜けます", "#ferry")
