from textual.widgets import Checkbox, Input

from kit import node as api
from kit.node.exchange import activity
from kit.node.sound import faults, history
from kit.node.sound.history import Play, Wish
from tests import needs
from tests.desk import at_the_desk, desk, eventually_drawn, screen_text, typing
from tests.town import START, lift, send


@at_the_desk
async def test_one_key_silences_and_what_was_lifted_needs_a_second_yes(town, hq, shelter):
    message = send(hq, "evacuate", hazard="flood", districts=["全域"]).message
    town.carry(hq, shelter)
    lift(hq, message.document_id)
    town.carry(hq, shelter)
    (shelter.home / "tasuki.toml").write_text('[speaker]\noutput = "alsa:"')
    ids, titles = (message.distribution_id, message.document_id), {"en": "[b]Order", "ja": "指示"}
    shelter.remember(history.PLAYS, [Play(1, "", *ids, titles, START, START, "playing")])
    faults.begin(shelter, ["speaker"])
    with activity.published(shelter.home):
        async with desk(shelter) as pilot:
            await eventually_drawn(pilot, "Ctrl+O silences")
            await typing(pilot, "<ctrl+o>", "<f9>", "v")
            await eventually_drawn(pilot, "[b]Order")
            assert shelter.recall(history.SILENCED, int) == 1
            await typing(pilot, "r")
            assert "no longer stands" in screen_text(pilot)
            assert shelter.recall(history.REPLAY, Wish) is None
            await typing(pilot, "r")
            assert shelter.recall(history.REPLAY, Wish).number == 1


@at_the_desk
async def test_speech_that_is_asked_for_in_the_form_follows_the_text(hq):
    needs.program("espeak-ng", "espeak-ng")
    (hq.home / "tasuki.toml").write_text('[voices]\nengines = ["espeak-ng"]')
    send(hq, "meals")
    async with desk(hq) as pilot:
        await pilot.press("u")
        pilot.app.screen.query_one("#row-time Input", Input).value = "19:00"
        pilot.app.screen.query_one("#row-speak Checkbox", Checkbox).toggle()
        await pilot.press("ctrl+s", "y")
        await pilot.app.workers.wait_for_complete()
    assert "speech-en.opus" in [it.name for it in api.list_alerts(hq)[0].message.attachments]
