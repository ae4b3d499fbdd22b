import asyncio

import pytest
from textual.events import Key

from kit import node as api
from kit.node import settings
from kit.node.exchange import activity
from kit.tui.app import Desk
from kit.tui.first_run.app import FirstRun
from tests.command import Terminal
from tests.desk import at_the_desk, desk, eventually_drawn, screen_text, typing
from tests.joining import add_spare, mounted, spare_files
from tests.town import roll

TOWN = ("2", "八丈町", "<enter>", "１３４０１５")
SCENES = {
    "start": (),
    "restore": ("3",),
    "code": TOWN,
    "coast": (*TOWN, "<enter>", "2"),
    "town": (*TOWN, "<enter>", "2", "<enter>"),
    "files": ("1", "?予備1", "<down>"),
    "spare": ("1", "?予備1", "予備", "<enter>", "港の倉庫"),
}


@pytest.fixture
def stick(tmp_path, monkeypatch):
    return mounted(tmp_path, monkeypatch)


@pytest.fixture
def home(tmp_path):
    return tmp_path / "new"


def first_run(home):
    return FirstRun(home, "en").run_test(size=(80, 24))


async def answer(pilot, *strokes):
    """<name> is a key, ?text is awaited, and the rest is typed."""
    for stroke in strokes:
        if stroke.startswith("?"):
            await eventually_drawn(pilot, stroke[1:])
        elif stroke.startswith("<"):
            pilot.app.post_message(Key(stroke[1:-1], None))
        else:
            for character in stroke:
                pilot.app.post_message(Key(character, character))
        await pilot.pause()
        await pilot.pause()  # for the page that it may have opened


async def ended(pilot):
    async with asyncio.timeout(90):
        while pilot.app.return_code is None:
            await asyncio.sleep(0.02)
    assert pilot.app.failure is None
    return " ".join(it.say("en") for it in pilot.app.return_value or ())


@at_the_desk
async def test_a_town_is_founded_after_a_slip_in_its_code(home):
    async with first_run(home) as pilot:
        await answer(pilot, "２", "八丈町", "<enter>", "134016", "<enter>", "?wrong check digit")
        await answer(pilot, "<backspace>", "5", "?東京都", "<enter>", "2", "<enter>")
        assert not home.exists()
        await answer(pilot, "<enter>")
        assert "now the HQ of 八丈町" in await ended(pilot)
    with api.open_home(home) as node:
        assert (node.roster.town.area, node.roster.town.tsunami_regions) == ("134015", ("320",))


@at_the_desk
async def test_a_replacement_for_hq_is_sent_to_its_backup_and_nothing_is_left(home):
    async with first_run(home) as pilot:
        await answer(pilot, "4", "?この端末をどこで", "3", "?tasuki restore FILE", "<escape>")
        await answer(pilot, "2", "<ctrl+q>")
        assert await ended(pilot) == ""
    assert not home.exists()


@at_the_desk
async def test_a_stick_is_noticed_and_only_the_chosen_file_is_used(hq, home, stick):
    async with first_run(home) as pilot:
        await answer(pilot, "1", "?No join file yet")
        api.enrol(hq, "ferry", "[b]配食車", stick / "a.join")
        (stick / "b.join").write_text("{")
        (stick / "box").mkdir()
        (stick / "box/tasuki.toml").write_text('[wifi]\nname = "hinanjo"')
        spare_files(hq, 2, stick / "box")
        await answer(pilot, "?予備2 (shelter)", "?[b]配食車 (ferry)", "<enter>", "?Choose one")
        await answer(pilot, "予備2", "<enter>", "港の倉庫", "<enter>")
        assert "Removed" in await ended(pilot)
    with api.open_home(home) as node:
        assert (node.member.name, settings.load(home).wifi.name) == ("港の倉庫", "hinanjo")
    assert {it.stem for it in stick.rglob("*.join")} == {"a", "b", "予備1"}


@at_the_desk
async def test_a_join_file_is_taken_by_its_path_and_left_there(hq, town, home, stick):
    api.enrol(hq, "shelter", "三根小学校", file := town.path(".join"))
    async with first_run(home) as pilot:
        await answer(pilot, "1", "x", "<enter>", "?x: ")
        pilot.app.screen.query_one("Input").value = f"'{file}' "
        await answer(pilot, "<enter>", "?三根小学校", "<enter>")
        assert f"Delete {file}" in await ended(pilot)
    assert file.exists()


@at_the_desk
async def test_the_questions_end_when_something_else_makes_the_home(hq, town, home):
    api.enrol(hq, "shelter", "三根小学校", file := town.path(".join"))
    async with first_run(home) as pilot:
        await answer(pilot, "2")
        api.join_home(home, file).close()
        assert "already set up" in await ended(pilot)


@at_the_desk
async def test_an_unnamed_spare_checks_people_in_while_it_asks_for_its_name(town):
    async with desk(spare := add_spare(town)) as pilot:
        await typing(pilot, "見本 太郎", "<enter>")
        assert "no name yet" in screen_text(pilot)
        await typing(pilot, "<ctrl+l>", "港の倉庫", "<enter>")
        await eventually_drawn(pilot, "港の倉庫 |")
        assert "no name yet" not in screen_text(pilot)
    assert roll(spare) == [("港の倉庫", "見本 太郎", True)]


def test_the_command_goes_from_its_questions_to_the_desk(hq, town, home):
    api.enrol(hq, "shelter", "三根小学校", file := town.path(".join"))
    with Terminal("--home", home, "desk") as terminal:
        terminal.read_until("What is this machine for?")
        api.join_home(home, file).close()
        terminal.read_until("三根小学校 |")


@pytest.mark.parametrize("language", ["ja", "en"])
@pytest.mark.parametrize("scene", SCENES)
def test_a_question_looks_as_it_did(snap_compare, hq, home, stick, scene, language):
    api.enrol(hq, "shelter", "三根小学校", stick / "三根小学校.join")
    spare_files(hq, 1, stick)

    async def play(pilot):
        await answer(pilot, *SCENES[scene])
        for box in pilot.app.screen.query("Input"):
            box.cursor_blink = False

    assert snap_compare(FirstRun(home, language), terminal_size=(80, 24), run_before=play)


@pytest.mark.parametrize("language", ["ja", "en"])
def test_an_unnamed_spares_desk_looks_as_it_did(snap_compare, monkeypatch, town, language):
    monkeypatch.setattr(activity, "read", lambda home: [])

    async def play(pilot):
        pilot.app.screen.query_one("Input").cursor_blink = False

    assert snap_compare(Desk(add_spare(town), language), terminal_size=(80, 24), run_before=play)
