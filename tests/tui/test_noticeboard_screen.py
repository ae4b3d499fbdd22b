from kit.node.authoring.requests import Request
from kit.node.places import noticeboard
from tests.desk import at_the_desk, desk, screen_text, typing


def posted(node):
    return [(it.title, *it.details) for it in (p.wordings[2] for p in noticeboard.list_posts(node))]


@at_the_desk
async def test_a_volunteer_posts_edits_takes_down_and_undoes(shelter):
    async with desk(shelter) as pilot:
        await typing(pilot, "<ctrl+n>", "n")
        assert "Write nobody's name" in screen_text(pilot)
        await typing(pilot, "1", "<enter>", "18:00", "<enter>", "gym", "<ctrl+s>")
        assert "Posted (until 03/02 09:00): Meals" in screen_text(pilot)
        await typing(pilot, "e", "<enter>", "<end>", "-19:00", "<ctrl+s>", "d")
        assert posted(shelter) == []
        await typing(pilot, "<ctrl+z>")
    assert posted(shelter) == [("Meals", "Time: 18:00-19:00", "Place: the gym")]


@at_the_desk
async def test_hq_posts_free_text_and_a_refusal_loses_none_of_it(hq):
    async with desk(hq, "ja") as pilot:
        await typing(pilot, "r")
        await typing(pilot, "n", "n", "8", "<enter>", "[b]消灯", "<ctrl+s>")
        assert "本文" in screen_text(pilot).splitlines()[-2]
        await typing(pilot, *["<enter>"] * 3, "21時", "<enter>", "常時", "<enter>")
        assert "掲示しました（外すまで）: [b]消灯  21時" in screen_text(pilot)


@at_the_desk
async def test_an_edit_of_a_post_that_came_down_meanwhile_can_go_up_anew(town, shelter):
    noticeboard.post(shelter, Request("water", place="gym", until="1h"))
    async with desk(shelter) as pilot:
        await typing(pilot, "<ctrl+n>", "e", "<enter>", "7:00")
        town.advance(hours=2)
        await typing(pilot, "<ctrl+s>")
        assert "has come down meanwhile" in screen_text(pilot)
        await typing(pilot, "<ctrl+s>")
    assert posted(shelter) == [("Drinking Water", "Time: 7:00", "Place: the gym")]
