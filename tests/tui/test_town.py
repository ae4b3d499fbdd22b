import pytest

from kit import node as api
from kit.node.places import supplies
from tests.desk import at_the_desk, confirm_scan, desk, eventually_drawn, screen_text, typing
from tests.town import admit, pass_of, person, roll, titles


@pytest.fixture(autouse=True)
def rolls(town, hq, shelter, second):
    admit(shelter, "髙橋 一郎", kana="たかはし いちろう", birth="S25.4.1", needs=("nursing",))
    supplies.ask(shelter, "water", "200", "now")
    town.carry(shelter, hq)
    town.advance(hours=3)
    admit(second, "高橋 一郎", birth="S25.4.1", phone="090-1111-2222")
    town.carry(second, hq)


async def open_the_roll(pilot):
    await pilot.press("r")
    await eventually_drawn(pilot, "Find a person")


@at_the_desk
async def test_hq_sees_each_count_and_request_with_its_age_and_answers(hq):
    async with desk(hq) as pilot:
        assert "Requests with no answer: 1 (urgent: 1)" in screen_text(pilot)
        await open_the_roll(pilot)
        rows = [line.split() for line in screen_text(pilot).splitlines()]
        assert ["三根小学校", "1", "1", "1", "(1", "urgent)", "3", "h", "ago"] in rows
        assert ["Water", "×200", "URGENT", "3", "h", "ago", "No", "answer", "yet"] in rows
        await typing(pilot, "r", "a", "1", "<enter>", "15時", "<enter>")
    assert [(it.verdict, it.answer) for it in supplies.list_supplies(hq)] == [("coming", "15時")]


@at_the_desk
async def test_searching_the_town_checks_nobody_in(hq):
    before = roll(hq)
    async with desk(hq) as pilot:
        await open_the_roll(pilot)
        await typing(pilot, "f", "いない人", "<enter>", *["<backspace>"] * 4, "1111")
        assert "here 末吉公民館" in screen_text(pilot)
        await typing(pilot, "<enter>")
        assert "Details: [高橋 一郎]" in screen_text(pilot)
    assert roll(hq) == before


@at_the_desk
async def test_duplicates_stand_side_by_side_until_a_person_decides(hq):
    async with desk(hq) as pilot:
        await open_the_roll(pilot)
        await typing(pilot, "d")
        await eventually_drawn(pilot, "Pair 1 of 1")
        assert any("髙橋" in it and "高橋" in it for it in screen_text(pilot).splitlines())
        counts = []
        for key in ("j", "<ctrl+z>", "p"):
            await typing(pilot, key)
            counts.append(api.read_status(hq).present)
        assert (counts, "No likely duplicates" in screen_text(pilot)) == ([1, 2, 2], True)


@at_the_desk
async def test_one_key_publishes_the_counts(town, hq, shelter):
    async with desk(hq) as pilot:
        await open_the_roll(pilot)
        await typing(pilot, "p")
    town.carry(hq, shelter)
    [alert] = api.list_alerts(shelter)
    assert ([it.crowd.heads for it in alert.message.regions], len(titles(shelter))) == ([1, 1], 1)


@at_the_desk
async def test_some_other_code_runs_no_command_and_a_pass_asks_first(hq):
    before = roll(hq)
    async with desk(hq) as pilot:
        await open_the_roll(pilot)
        await typing(pilot, "https://example.jp/", "<enter>")
        await typing(pilot, pass_of(hq, person(hq, "高橋 一郎")))
        assert "Who has come?" in screen_text(pilot)
    assert (titles(hq), roll(hq)) == ([], before)


@at_the_desk
async def test_undoing_a_scan_does_not_bring_back_a_pair_that_is_still_joined(hq):
    async with desk(hq) as pilot:
        await open_the_roll(pilot)
        await typing(pilot, "d")
        await eventually_drawn(pilot, "Pair 1 of 1")
        await typing(pilot, "j", pass_of(hq, *admit(hq, "見本 花子")))
        await confirm_scan(pilot)
        await typing(pilot, "<ctrl+z>")
        assert "見本 花子" in screen_text(pilot) and "Pair 1 of 1" not in screen_text(pilot)
        await typing(pilot, "<ctrl+z>")
        assert "Pair 1 of 1" in screen_text(pilot)
