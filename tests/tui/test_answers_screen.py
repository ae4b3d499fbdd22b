from kit.node.answering import answers, questions
from tests.desk import at_the_desk, desk, eventually_drawn, screen_text, typing
from tests.town import admit, send


@at_the_desk
async def test_a_call_rings_at_hq_and_stays_on_top_until_it_is_dealt_with(town, hq, shelter):
    town.add("receiver", "無口家")
    send(hq, "question")
    town.carry(hq, shelter)
    answers.answer(shelter, questions.find(shelter), "help", text="[b]on the roof")
    async with desk(hq) as pilot:
        rings = []
        pilot.app.bell = lambda: rings.append(True)
        await typing(pilot, "r")
        town.carry(shelter, hq)
        await eventually_drawn(pilot, "Calls for help not dealt with: 1")
        await typing(pilot, "a")
        for words in ("(anonymous)", "[b]on the roof", "無口家"):
            assert words in screen_text(pilot)
        await typing(pilot, "d")
        assert (answers.count_open_calls(hq), rings) == (0, [True])
        await typing(pilot, "o")
        assert answers.count_open_calls(hq) == 1


@at_the_desk
async def test_a_shelter_takes_a_named_call_and_sees_it_at_its_own_desk(town, hq, shelter):
    admit(shelter, "Mihon Hanako")
    send(hq, "question")
    town.carry(hq, shelter)
    async with desk(shelter) as pilot:
        await typing(pilot, "<ctrl+r>", "n", "3", "<enter>", "Mihon", "<ctrl+s>")
        assert "Mihon is not" in screen_text(pilot)
        await typing(pilot, " Hanako", "<ctrl+s>")
        await typing(pilot, "<escape>")
        await eventually_drawn(pilot, "Calls for help not dealt with: 1 (Ctrl+R)")
    assert [it.name for it in answers.list_calls(shelter)] == ["Mihon Hanako"]


@at_the_desk
async def test_a_receivers_desk_answers_as_its_household(town, hq):
    home = town.add("receiver", "見本家")
    send(hq, "question")
    town.carry(hq, home)
    async with desk(home) as pilot:
        for key in ("a", "n", "2", "<enter>", "<enter>"):
            await typing(pilot, key)
        assert "Recorded for 見本家: Staying" in screen_text(pilot)
