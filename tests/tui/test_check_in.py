import io
import os
import signal
import subprocess

import pytest
from PIL import Image, ImageOps
from textual.events import Paste

from kit import node as api
from kit.devices import qr
from kit.node.places import sites, supplies
from tests import needs
from tests.command import ENVIRONMENT, TASUKI, eventually
from tests.desk import at_the_desk, confirm_scan, desk, eventually_drawn, screen_text, typing
from tests.town import admit, pass_of, person, roll, scan, send
from tests.wire import meet


def here(node):
    return [it.name for it in api.list_people(node) if it.present]


@at_the_desk
async def test_names_typed_faster_than_the_screen_are_each_checked_in(shelter):
    async with desk(shelter) as pilot:
        await typing(
            pilot, "田中 一郎", "<enter>", "田中 一", "<enter>", "van an", "<enter>", "<enter>"
        )
        assert "Here 3" in screen_text(pilot)
    assert [(it.name, it.kana) for it in api.list_people(shelter)] == [
        ("田中 一郎", ""),
        ("田中 一", ""),
        ("van an", "ヴァン アン"),
    ]


@at_the_desk
async def test_a_name_on_the_roll_is_not_added_again_unless_the_volunteer_says_so(shelter):
    admit(shelter, "髙橋 一郎")
    async with desk(shelter) as pilot:
        await typing(pilot, "高橋一郎", "<enter>")
        assert ("already here" in screen_text(pilot), len(here(shelter))) == (True, 1)
        await typing(pilot, "<up>", "<enter>")
        assert here(shelter) == ["髙橋 一郎", "高橋一郎"]


@at_the_desk
async def test_a_household_is_entered_together_by_keyboard_alone(shelter):
    async with desk(shelter) as pilot:
        await typing(
            pilot, "加藤 健", "<f2>", "<enter>", "katou ken", "<enter>", "S30.1.1", "<enter>"
        )
        await typing(
            pilot,
            "2",
            "<enter>",
            "<enter>",
            "三根1",
            "<enter>",
            "2",
            "<enter>",
            "15",
            "<enter>",
            "1",
        )
        assert "カトウ ケン" in screen_text(pilot)
        await typing(pilot, "<ctrl+n>", "加藤 みえ", "<ctrl+n>", "<ctrl+s>")
        assert "Checked in: 加藤 健, 加藤 みえ" in screen_text(pilot)
    ken, mie = api.list_people(shelter)
    assert (ken.birth, ken.sex, ken.needs) == ("1955-01-01", "male", ("nursing", "allergy"))
    assert (mie.household, mie.address, mie.stay, mie.consent) == (
        ken.household,
        "三根1",
        "car",
        True,
    )


@at_the_desk
async def test_a_bad_date_shows_its_card_and_keeps_all_that_was_typed(shelter):
    async with desk(shelter) as pilot:
        await typing(pilot, "<f2>", "甲", "<down>", "<down>", "1950", "<ctrl+n>", "乙", "<ctrl+s>")
        assert ("[甲]  乙" in screen_text(pilot), here(shelter)) == (True, [])
        await typing(pilot, "0401", "<ctrl+s>")
    assert [it.birth for it in api.list_people(shelter)] == ["1950-04-01", None]


@at_the_desk
async def test_the_rest_follows_a_name_and_each_step_can_be_undone(shelter):
    async with desk(shelter) as pilot:
        await typing(
            pilot, "甲", "<enter>", "<f4>", *["<down>"] * 9, "1", "<ctrl+n>", "子", "<ctrl+s>"
        )
        assert "PROTECTED" in screen_text(pilot)
        assert [it.protected for it in api.list_people(shelter)] == [True, True]
        await typing(pilot, "<f3>", "親戚宅", "<tab>", "2", "<enter>", "<enter>")
        assert (here(shelter), person(shelter, "子").destination) == ([], "親戚宅")
        seen = []
        for _ in range(4):
            await typing(pilot, "<ctrl+z>")
            seen.append(here(shelter))
        assert seen == [["甲", "子"], ["甲"], [], []]
        assert "nothing to undo" in screen_text(pilot)


@at_the_desk
async def test_a_scan_is_taken_whatever_has_the_focus_and_leaves_the_form_alone(hq, shelter):
    text = pass_of(hq, *admit(hq, "パスの人", needs=("medical",)))
    async with desk(shelter) as pilot:
        await typing(pilot, "<f2>", "Vi", text.lower(), "<enter>", "vian", text, "<enter>")
        assert "counted once: パスの人  Medical" in screen_text(pilot)
        await typing(pilot, "<ctrl+s>")
        assert here(shelter) == ["パスの人", "Vivian"]
        await typing(pilot, "<ctrl+z>", "<ctrl+z>")
        assert roll(shelter) == []
        pilot.app.post_message(Paste(text + "\n"))
        await eventually_drawn(pilot, "Checked in: パスの人")


@at_the_desk
async def test_a_typists_v_is_held_back_only_for_a_moment(shelter):
    async with desk(shelter) as pilot:
        await typing(pilot, "v")
        await eventually_drawn(pilot, "Check in as new: v")


@at_the_desk
async def test_one_key_confirms_those_of_a_household_who_came(hq, shelter):
    text = pass_of(hq, *admit(hq, "父", "母", "子"))
    async with desk(shelter) as pilot:
        await typing(pilot, text, "<enter>", text, "<enter>")
        assert ("3[x] 子" in screen_text(pilot), here(shelter)) == (True, [])
        await typing(pilot, "1")
        await confirm_scan(pilot)
        assert here(shelter) == ["母", "子"]
        await typing(pilot, "父", "<enter>")
        assert len(here(shelter)) == 3


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:-9] + "AAAAAAAAA",
        lambda text: text[:40] + text[41:],
        lambda text: text[3:],
        lambda text: "https://example.org/",
    ],
)
@at_the_desk
async def test_a_forged_or_misread_code_checks_nobody_in(hq, shelter, spoil):
    async with desk(shelter) as pilot:
        await typing(pilot, spoil(pass_of(hq, *admit(hq, "甲"))), "<enter>")
        assert pilot.app.screen.query_one("#outcome").has_class("bad")
    assert roll(shelter) == []


@at_the_desk
async def test_a_serial_scanner_checks_people_in(hq, shelter):
    text, (cable, port) = pass_of(hq, *admit(hq, "甲")), os.openpty()
    async with desk(shelter, scanner=os.ttyname(port)) as pilot:
        while "甲" not in screen_text(pilot):  # opening the port drops what came before
            os.write(cable, f"{text}\r\n".encode())
            await pilot.pause(0.2)
    os.close(cable), os.close(port)
    assert here(shelter) == ["甲"]


@at_the_desk
async def test_a_camera_checks_people_in_and_a_missing_one_is_named(town, hq, shelter):
    picture, video = town.path(".png"), town.path(".avi")
    picture.write_bytes(qr.png(pass_of(hq, *admit(hq, "甲"))))
    ffmpeg = needs.program("ffmpeg", "ffmpeg")
    subprocess.run(
        [ffmpeg, "-v", "error", "-loop", "1", "-i", picture, "-t", "1", "-q", "2", video],
        check=True,
    )
    async with desk(shelter, camera=str(video)) as pilot:
        await eventually_drawn(pilot, "Checked in: 甲")
    async with desk(shelter, camera="/unplugged") as pilot:  # short, or a line may break in it
        await eventually_drawn(pilot, "unplugged")


@at_the_desk
async def test_a_colleagues_check_in_shows_and_moves_nobody_under_the_key(shelter):
    admit(shelter, "甲")
    async with desk(shelter) as pilot:
        with api.open_home(shelter.home, read_clock=shelter.read_clock) as colleague:
            admit(colleague, "乙")
        await eventually_drawn(pilot, "Here 2")
        await typing(pilot, "<f3>", "<enter>")
    assert here(shelter) == ["乙"]


@at_the_desk
async def test_the_warning_the_count_hq_and_the_ferry_are_on_every_screen(town, hq, shelter):
    sites.add(hq, "三根小学校", capacity="300")
    send(hq, "water")
    send(hq, "evacuate", hazard="flood", districts=["港"])
    town.carry(hq, shelter)
    town.advance(hours=3)
    admit(shelter, "[b]甲\x1b[2J")
    async with desk(shelter) as pilot:
        assert "[b]甲\\u001b[2J" in screen_text(pilot)
        for key in ("escape", "f2", "f3", "f4", "f6", "f7", "f8"):
            await typing(pilot, f"<{key}>")
            top = screen_text(pilot).splitlines()[:2]
            assert "Level 4: Evacuation Order  (+1)" in top[0], key
            assert "Here 1/300 | HQ heard: 3 h ago | For ferry: 1" in top[1], key
            await typing(pilot, "<escape>")


@at_the_desk
async def test_a_head_count_a_care_list_and_a_request_with_its_answer(hq, shelter):
    admit(shelter, "<b>甲", needs=("allergy",), note="そば")
    admit(shelter, "秘密", needs=("medical",), protected=True)
    async with desk(shelter) as pilot:
        await typing(pilot, "<f6>", "50", "<enter>", "<ctrl+p>")
        assert all(
            it in screen_text(pilot) for it in ("Meals: 50", "Unnamed 48", "そば", "[!] 秘密")
        )
        page = (shelter.home / "print/care.html").read_text()
        assert ("&lt;b&gt;甲" in page, "秘密" in page) == (True, False)
        await typing(
            pilot, "<escape>", "<f7>", "n", "4", "<enter>", "2", "<enter>", "1", "<ctrl+s>"
        )
        meet(shelter, hq)
        [asked] = supplies.list_supplies(hq)
        assert (asked.item, asked.amount, asked.urgency) == ("nurse", 2, "now")
        supplies.answer(hq, asked.id, "coming", "15時")
        meet(shelter, hq)
        await eventually_drawn(pilot, "On its way  15時")


@at_the_desk
async def test_an_enquirer_sees_the_same_screen_for_the_protected_and_the_unknown(shelter):
    screens = []
    for marked in ("別の人", "山田 花子"):
        [it] = admit(shelter, marked, consent=True, protected=True)
        async with desk(shelter) as pilot:
            await typing(pilot, "<f8>", "山田")
            screens.append(screen_text(pilot).splitlines()[2:])
        api.check_out(shelter, it.id)
    assert screens[0] == screens[1] and "nothing that we can tell you" in "".join(screens[0])


def test_a_half_filled_form_survives_a_kill(live_town):
    shelter, (terminal, screen) = live_town.add("shelter", "三根小学校"), os.openpty()
    os.set_blocking(terminal, False)
    drawn = bytearray()

    def has_drawn(text):
        try:
            drawn.extend(os.read(terminal, 2**20))
        except BlockingIOError:
            return False
        return text.encode() in drawn

    def start():
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), screen)
        return subprocess.Popen(
            [TASUKI, "--home", shelter.home, "desk"], env=ENVIRONMENT, **streams
        )

    with start() as process:
        try:
            eventually(lambda: has_drawn("Scan a pass"))
            os.write(terminal, "\x1bOQ書きかけの長い名前\t\t19500401".encode())
            eventually(lambda: has_drawn("長い名前"))
            eventually(
                lambda: (
                    b"19500401"
                    in b"".join(it.read_bytes() for it in shelter.home.glob("drafts/*.json"))
                )
            )
        finally:
            process.send_signal(signal.SIGKILL)
    with start() as process:
        try:
            eventually(lambda: has_drawn("was not saved"))
            os.write(terminal, b"\x13")
            eventually(lambda: has_drawn("Checked in"))
        finally:
            process.kill()
    os.close(terminal), os.close(screen)
    assert [(it.name, it.birth) for it in api.list_people(shelter)] == [
        ("書きかけの長い名前", "1950-04-01")
    ]


@at_the_desk
async def test_a_scan_shows_no_name_on_the_screen_that_faces_an_enquirer(hq, shelter):
    alone, family = (
        pass_of(hq, *admit(hq, *names, protected=True)) for names in (["秘密"], ["母", "子"])
    )
    async with desk(shelter) as pilot:
        await typing(pilot, "<f8>", alone)
        assert ("秘密" in screen_text(pilot), here(shelter)) == (False, ["秘密"])
        await typing(pilot, family)
        assert ("母" in screen_text(pilot), "Nobody was" in screen_text(pilot)) == (False, True)


@at_the_desk
async def test_someone_who_comes_back_from_another_shelter_by_name_counts_here(
    town, hq, shelter, second
):
    text = pass_of(shelter, *admit(shelter, "甲"))
    town.advance(hours=1)
    scan(second, text)
    town.advance(hours=1)
    async with desk(shelter) as pilot:
        await typing(pilot, "甲", "<enter>", "<enter>")
    town.carry(second, shelter, hq)
    assert roll(hq) == [("三根小学校", "甲", True)]


@at_the_desk
async def test_a_family_name_and_enter_is_a_search(shelter):
    admit(shelter, "田中 一郎", "田中 花子")
    async with desk(shelter) as pilot:
        await typing(pilot, "田中", "<enter>")
        assert ("Choose a line" in screen_text(pilot), len(here(shelter))) == (True, 2)


@at_the_desk
async def test_checking_out_from_the_line_for_a_newcomer_says_to_go_on_down(shelter):
    admit(shelter, "田中 一郎")
    async with desk(shelter) as pilot:
        await typing(pilot, "田中", "<down>", "<f3>")
        assert "their own line" in screen_text(pilot)
        await typing(pilot, "<down>", "<f3>", "<enter>")
        assert here(shelter) == []


@at_the_desk
async def test_a_full_cards_pass_can_be_photographed_from_80_by_24(town, hq, shelter, second):
    send(hq, "evacuate", hazard="flood", districts=["港"])
    town.carry(hq, shelter)
    said = {
        "kana": "たかはし いちろう",
        "birth": "S25.4.1",
        "address": "八丈町三根341-1",
        "phone": "090-0000-0001",
    }
    admit(shelter, "髙橋 一郎", **said)
    async with desk(shelter) as pilot:
        await typing(pilot, "<f5>")
        assert "Level 4" in screen_text(pilot)
        width = pilot.app.screen.query_one("#code").size.width
        rows = [line[:width] for line in screen_text(pilot).splitlines()]
    picture = Image.new("L", (width, 2 * len(rows)))
    picture.putdata([255 * (it not in dark) for row in rows for dark in ("▀█", "▄█") for it in row])
    picture = ImageOps.expand(picture, 8, 0)  # the dark terminal around it
    picture.resize([8 * it for it in picture.size], Image.Resampling.NEAREST).save(
        file := io.BytesIO(), "PNG"
    )
    assert scan(second, *qr.read(file.getvalue())).people[0].birth == "1950-04-01"
