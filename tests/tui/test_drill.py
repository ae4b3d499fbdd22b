from kit.node.drilling import drills
from tests.desk import at_the_desk, desk, keys, screen_text
from tests.town import admit, roll


@at_the_desk
async def test_the_desk_says_that_it_is_a_drill_and_has_a_way_out(town, hq, shelter):
    drills.start(hq)
    town.carry(hq, shelter)
    admit(shelter, "見本 太郎")
    async with desk(shelter) as pilot:
        assert "DRILL: this is not the real roll" in screen_text(pilot)
        await pilot.press("f6", "ctrl+e")
        assert shelter.roster.incident.drill
        await pilot.press("ctrl+e")
        assert "DRILL" not in screen_text(pilot)
        assert "Real disaster" not in keys(pilot)
    assert roll(shelter) == [("三根小学校", "見本 太郎", True)]


@at_the_desk
async def test_so_does_hqs_first_screen(hq):
    drills.start(hq)
    async with desk(hq) as pilot:
        assert "A DRILL IS ON" in screen_text(pilot)
