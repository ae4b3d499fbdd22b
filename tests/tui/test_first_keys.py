"""A volunteer's first keys, with the IME on."""

from textual.events import Key
from textual.widgets import Input

from kit import node as api
from kit.tui.app import Desk
from kit.tui.first_run.app import FirstRun
from kit.words import phrase
from tests.desk import at_the_desk, desk, eventually_drawn, screen_text, typing


@at_the_desk
async def test_an_imes_wide_space_parts_a_name(shelter):
    async with desk(shelter) as pilot:
        await typing(pilot, "見本\u3000太郎", "<enter>")
    assert [it.name for it in api.list_people(shelter)] == ["見本 太郎"]


@at_the_desk
async def test_it_does_so_in_the_first_questions_too(tmp_path):
    async with FirstRun(tmp_path / "home", "ja").run_test() as pilot:
        await pilot.press("2")
        await pilot.pause()
        for character in "東京都\u3000八丈町":
            pilot.app.post_message(Key(character, character))
        await pilot.press("end")
        assert pilot.app.screen.query_one(Input).value == "東京都 八丈町"


@at_the_desk
async def test_the_news_of_a_new_home_hides_no_key_and_goes_when_work_begins(shelter):
    app = Desk(shelter, "en", news=[phrase("home.delete_join_file", file="a.join")])
    async with app.run_test(size=(80, 24), notifications=True) as pilot:
        await eventually_drawn(pilot, "Notices")
        await eventually_drawn(pilot, "Delete a.join")
        assert "Notices" in screen_text(pilot)
        await typing(pilot, "見")
        await pilot.pause()
        assert "Delete a.join" not in screen_text(pilot)
