from textual.widgets import Input, OptionList, SelectionList, TextArea

from kit import node as api
from kit.node.authoring import townbook
from tests.desk import at_the_desk, desk, keys, shown
from tests.town import send, states, telegram, titles, update


async def choose(pilot, downs):
    await pilot.press("enter", *["down"] * downs, "enter", "tab")


@at_the_desk
async def test_an_order_takes_the_keyboard_alone_and_one_question(hq):
    townbook.add_district(hq, "三根", kana="みつね")
    async with desk(hq) as pilot:
        await pilot.press("n")
        await choose(pilot, 2)
        await choose(pilot, 1)
        await pilot.press("down", "space", "ctrl+s")
        preview = shown(pilot)
        assert all(
            it in preview
            for it in ("REAL", "避難指示", "避难指示", "대피 지시", "Lệnh sơ tán", "Mitsune")
        )
        await pilot.press("enter", "enter")
        assert titles(hq) == []
        await pilot.press("y")
        assert titles(hq) == ["警戒レベル4 避難指示"]
        assert "For: Mitsune (三根)" in shown(pilot, "#words")


@at_the_desk
async def test_a_refusal_or_a_stray_escape_loses_nothing_that_was_typed(hq):
    async with desk(hq, "ja") as pilot:
        await pilot.press("n")
        pilot.app.screen.query_one("#row-text TextArea", TextArea).text = "[red]本文"
        await pilot.press("ctrl+s")
        assert "ひな形" in shown(pilot, "#refusal")
        await pilot.press("escape")
        await pilot.press("enter", "end", "enter")
        pilot.app.screen.query_one("#row-title Input", Input).value = "件名"
        pilot.app.screen.query_one("#row-text-en TextArea", TextArea).text = "Body"
        await pilot.press("ctrl+s", "escape", "ctrl+s", "y")
        assert shown(pilot, "#words").startswith("件名\n[red]本文")
    assert api.list_alerts(hq)[0].wording("en").text == "Body"


@at_the_desk
async def test_an_order_is_updated_corrected_and_lifted_from_the_list(hq):
    send(hq, "elderly", hazard="flood", districts=["港"])
    send(hq, "evacuate", hazard="flood", districts=["浜"])
    async with desk(hq) as pilot:
        await pilot.press("u")
        pilot.app.screen.query_one("#row-text TextArea", TextArea).text = "学校へ"
        await pilot.press("ctrl+s", "y", "c")
        pilot.app.screen.query_one("#row-districts Input", Input).value = "山"
        pilot.app.screen.query_one("#row-reason Input", Input).value = "漏れ"
        await pilot.press("ctrl+s")
        assert "Choose a template" in shown(pilot, "#refusal")
        await choose(pilot, 2)
        await pilot.press("ctrl+s", "y")
        [alert] = api.list_alerts(hq)
        assert [(it.name, it.grade.name) for it in alert.regions] == [
            ("浜", "evacuate"),
            ("山", "evacuate"),
            ("港", "elderly"),
        ]
        assert (alert.message.text, alert.message.reason) == ("港、浜：学校へ", "漏れ")
        await pilot.press("l", "space", "ctrl+s", "y")
        assert [it.name for it in api.list_alerts(hq)[0].regions if not it.grade.lifted] == ["浜"]
        await pilot.press("l", "ctrl+s", "y")
        assert (states(hq), keys(pilot)) == (["lifted"], "nsrq")


@at_the_desk
async def test_an_arrival_does_not_move_another_message_under_the_key(town, hq):
    send(hq, "meals")
    async with desk(hq) as pilot:
        town.issue(telegram({"320": "52"}))
        while pilot.app.screen.query_one(OptionList).option_count < 2:
            await pilot.pause(0.1)
        await pilot.press("x", *"oops", "enter", "y")
        assert states(hq) == ["in_force", "cancelled"]
        assert (titles(hq), keys(pilot)) == (["表題"], "nxsrq")


@at_the_desk
async def test_a_shelters_desk_reads_and_cannot_write(town, hq, shelter):
    send(hq, "water")
    town.carry(hq, shelter)
    async with desk(shelter) as pilot:
        await pilot.press("f9")
        assert ("Bring a container" in shown(pilot, "#words"), keys(pilot)) == (True, "q")


@at_the_desk
async def test_an_open_form_does_not_undo_a_colleagues_update(hq):
    sent = send(hq, "evacuate", hazard="flood", districts=["港", "浜"], text="橋を渡る")
    async with desk(hq) as pilot:
        await pilot.press("c")
        update(hq, sent.message.document_id, text="橋は崩落")
        pilot.app.screen.query_one("#row-withdrawn SelectionList", SelectionList).select("浜")
        pilot.app.screen.query_one("#row-reason Input", Input).value = "誤り"
        await pilot.press("ctrl+s", "y")
    [alert] = api.list_alerts(hq)
    assert ([it.name for it in alert.regions], alert.message.text) == (["港"], "橋は崩落")


@at_the_desk
async def test_escape_asks_before_dropping_any_choice_and_not_otherwise(hq):
    async with desk(hq) as pilot:
        await pilot.press("n", "escape")
        assert keys(pilot) == "nsrq"
        await pilot.press("n")
        await choose(pilot, 2)
        await pilot.press("escape")
        assert shown(pilot, "#refusal")


@at_the_desk
async def test_an_open_menu_labels_its_key_in_the_desks_language(hq):
    async with desk(hq, "ja") as pilot:
        await pilot.press("n", "enter")
        assert pilot.app.screen.query_one("SelectOverlay").has_focus
        assert pilot.app.screen.active_bindings["escape"].binding.description == "戻る"


@at_the_desk
async def test_the_terminals_cursor_is_in_the_box_before_the_first_key(shelter):
    async with desk(shelter) as pilot:
        await pilot.pause()
        assert pilot.app.focused.content_region.contains_point(pilot.app.cursor_position)


@at_the_desk
async def test_a_menus_key_has_its_label_before_any_footer_can_draw_it(hq):
    async with desk(hq, "ja") as pilot:
        await pilot.press("n")
        menus = pilot.app.screen.query("SelectOverlay")
        assert {it._bindings.key_to_bindings["escape"][0].description for it in menus} == {"戻る"}


@at_the_desk
async def test_ctrl_c_says_how_to_quit_in_the_desks_language(hq):
    async with desk(hq, "ja") as pilot:
        await pilot.press("ctrl+c")
        assert [(it.title, it.message) for it in pilot.app._notifications] == [
            ("", "終了するには Ctrl+Q を押してください。")
        ]


@at_the_desk
async def test_an_attachment_whose_name_begins_with_a_tilde_is_only_a_file(hq):
    async with desk(hq) as pilot:
        await pilot.press("n", "enter", "end", "enter")
        for row, text in (("title", "件名"), ("attachments", "~map.png")):
            pilot.app.screen.query_one(f"#row-{row} Input", Input).value = text
        pilot.app.screen.query_one("#row-text TextArea", TextArea).text = "本文"
        await pilot.press("ctrl+s")
        assert "~map.png" in shown(pilot, "#refusal")
