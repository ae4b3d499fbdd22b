import pytest

from kit import node as api
from tests.desk import at_the_desk, desk, screen_text, typing
from tests.neighbours import HOME, agree, hand_over
from tests.town import admit, pass_of


@pytest.fixture
def agreed(town, other_town):
    agree(town, other_town)
    agree(other_town, town)


@at_the_desk
async def test_a_neighbours_household_is_typed_in_when_its_pass_cannot_be_read(
    agreed, other_town, shelter
):
    theirs = pass_of(other_town.hq, *admit(other_town.hq, "見本 太郎"))
    async with desk(shelter) as pilot:
        await typing(pilot, theirs, "<enter>")
        assert "choose their home town" in " ".join(screen_text(pilot).split())
        await typing(pilot, "見本 太郎", "<f2>", *["<down>"] * 6, "1", "<ctrl+n>", "見本 花子")
        assert f"Taken as from {HOME}" in screen_text(pilot)
        await typing(pilot, "<ctrl+s>")
        assert [it.origin for it in api.list_people(shelter)] == [HOME, HOME]
        await typing(pilot, "<f4>", *["<down>"] * 6, "2", "<ctrl+s>")
    assert [it.origin for it in api.list_people(shelter)] == ["", ""]


@at_the_desk
async def test_hqs_search_finds_our_people_at_a_neighbours_but_opens_no_card(
    agreed, town, other_town
):
    admit(town.hq, "見本 太郎", kana="みほん たろう", origin=HOME)
    hand_over(town, other_town)
    async with desk(other_town.hq) as pilot:
        await pilot.press("r", "f")
        await typing(pilot, "mihon")
        assert "Taken in by 八丈町" in screen_text(pilot)
        await typing(pilot, "<enter>")
        assert "Only 八丈町 can change" in screen_text(pilot)
    assert api.list_people(other_town.hq) == []
