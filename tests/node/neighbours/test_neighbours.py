import base64
import json
import random

import pytest

from kit import node as api
from kit.node import log
from kit.node.authoring import townbook
from kit.node.backbone import subjects
from kit.node.drilling import drills
from kit.node.membership import introducing
from kit.node.neighbours import agreements, by_backbone, by_file, letters, residents, towns
from kit.node.neighbours.by_backbone import Correspondence
from kit.node.places import tallies
from kit.node.rolls import enquiries, incidents, roll_files
from kit.node.rolls import roll as desk
from kit.roll import people
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.words import Refusal
from tests.neighbours import HOME, agree, away, export, fall_back, hand_over, standing
from tests.town import admit, on_disk, pass_of, person, scan


@pytest.fixture
def home(town, other_town):
    """Of the guests. `town` is their host."""
    agree(town, other_town)
    agree(other_town, town)
    return other_town


def guest(node, *names, **said):
    return admit(node, *names, origin=HOME, **said)[0]


def told(node, query):
    return [(it.name, it.shelter) for it in enquiries.enquire(node, query)]


def settle(*ends):
    """Pass letters between (town, correspondence) pairs until none is owed."""
    by_id, count = {town.hq.id: it for town, it in ends}, 0
    while due := [letter for it in by_id.values() for letter in it.due()]:
        count += len(due)
        assert count < 200
        for reader, letter in due:
            if reader in by_id:
                by_id[reader].take([letter])
    return count


def connected(*parties):
    return [(it, Correspondence(it.hq)) for it in parties]


def test_a_guest_counts_at_the_host_and_is_found_at_home(town, home, shelter):
    guest(
        shelter, "見本 太郎", birth="S25.4.1", phone="090-1", note="秘密のメモ", needs=("medical",)
    )
    admit(shelter, "地元 花子")
    town.carry(shelter, town.hq)
    file = hand_over(town, home)
    [found] = residents.beside_roll(home.hq, "見本")
    assert (found.town, found.shelter, found.birth) == ("八丈町", "三根小学校", "1950-04-01")
    assert (tallies.count_present(town.hq), tallies.count_present(home.hq)) == (2, 0)
    assert api.list_people(home.hq) == []
    held = on_disk(home.folder)
    assert "見本 太郎".encode() in held
    assert not any(it.encode() in held for it in ("地元", "秘密のメモ", '"medical"'))
    assert "見本".encode() not in b"".join(
        map(base64.b64decode, json.loads(file.read_text())["letters"])
    )


def test_changes_and_leaving_follow_and_the_host_learns_that_they_came(town, home, hq):
    taro = guest(hq, "見本 太朗")
    hand_over(town, home)
    assert (standing(town).passed, standing(town).delivered) == (1, False)
    hand_over(home, town)
    assert standing(town).delivered
    desk.correct(hq, taro.id, Details(name="見本 太郎"))
    desk.check_out(hq, taro.id, to="親戚宅")
    assert not standing(town).delivered
    hand_over(town, home)
    [it] = residents.list_away(home.hq)
    assert (it.name, it.present, it.destination) == ("見本 太郎", False, "親戚宅")


@pytest.mark.parametrize(
    "withdraw",
    [
        lambda hq, it: desk.correct(hq, it, Details(protected=True)),
        lambda hq, it: desk.correct(hq, it, Details(origin="八丈町")),
        lambda hq, it: desk.correct(hq, it, Details(origin="")),
        desk.undo_last,
        lambda hq, it: admit(hq, "見本 太郎", protected=True),
        lambda hq, it: incidents.close(hq, force=True),
    ],
    ids=["mark", "our own", "blank", "undo", "a namesake's mark", "close"],
)
def test_someone_withdrawn_is_erased_at_home_and_no_old_file_brings_them_back(
    town, home, hq, withdraw
):
    taro = guest(hq, "見本 太郎")
    old = hand_over(town, home)
    assert away(home) == [("見本 太郎", True)]
    withdraw(hq, taro.id)
    hand_over(town, home)
    assert not by_file.import_(home.hq, old).is_news
    assert away(home) == []
    assert "見本".encode() not in on_disk(home.hq.home)


def test_neither_the_protected_nor_their_household_are_passed(town, home, hq):
    guest(hq, "見本 花子", "見本 一郎", protected=True)
    guest(hq, "別家 太郎")
    hand_over(town, home)
    assert away(home) == [("別家 太郎", True)]


def test_a_household_shares_its_town_and_a_correction_of_it(town, home, hq):
    head = guest(hq, "見本 太郎", "見本 花子")
    desk.admit(hq, [Holder(people.new_id(), Details(name="見本 一郎"))], kin=head.id)
    desk.admit(
        hq, [Holder(people.new_id(), Details(name="見本 祖母", origin="134015"))], kin=head.id
    )
    assert [it.origin for it in api.list_people(hq)] == [HOME, HOME, HOME, ""]
    desk.correct(hq, head.id, Details(origin=""))
    assert standing(town).passed == 0
    desk.correct(hq, head.id, Details(origin="134023"))
    assert [it.origin for it in api.list_people(hq)] == [HOME, HOME, HOME, ""]


def test_an_address_is_enough_even_from_before_the_agreement(town, other_town, hq):
    (sheet := town.path(".csv")).write_text(
        "氏名,住所\n見本 太郎,東京都青ケ島村1\n地元 花子,三根2\n"
    )
    roll_files.import_people(hq, sheet)
    (sheet := town.path(".csv")).write_text("氏名,住所\n登録 次郎,青ヶ島村3\n")
    roll_files.import_people(hq, sheet, register=True)
    admit(hq, "転入 一郎", address="青ヶ島村4", origin="八丈町")
    agree(town, other_town)
    agree(other_town, town)
    hand_over(town, other_town)
    assert away(other_town) == [("見本 太郎", True)]


def test_a_district_with_a_neighbours_name_is_our_own(town, home, hq):
    townbook.add_district(hq, HOME)
    assert admit(hq, "地元 花子", address=f"{HOME}1")[0].origin == ""


def test_each_neighbour_gets_only_its_own_and_opens_only_its_own(town, home, hq, make_town):
    third = make_town(name="御蔵島村", area="133825")
    agree(town, third)
    guest(hq, "見本 太郎")
    admit(hq, "御蔵 花子", origin="御蔵島村")
    with pytest.raises(Refusal, match="not a neighbour"):
        hand_over(town, third)
    agree(third, town)
    with pytest.raises(Refusal, match="sealed to another HQ"):
        by_file.import_(third.hq, export(town, home))
    hand_over(town, third)
    assert away(third) == [("御蔵 花子", True)]


def test_a_town_that_is_not_agreed_cannot_be_put_on_a_card(town, home, hq):
    with pytest.raises(Refusal, match=f"does not name one neighbour.*{HOME}"):
        admit(hq, "見本 太郎", origin="御蔵島村")
    assert api.list_people(hq) == []


def test_only_another_towns_hq_can_be_a_neighbour(town, home, make_town):
    strangers = {
        "this town": town.hq,
        "not a town's HQ": town.add("gateway", "放送局"),
        "not a town": make_town(name="東京都", area="130001").hq,
        "already agreed": make_town(name=HOME, area="134023").hq,
    }
    for cause, node in strangers.items():
        with pytest.raises(Refusal, match=cause):
            agreements.add(town.hq, introducing.own_party(node))


def test_ending_an_agreement_erases_their_list_and_takes_no_more(town, home, hq):
    guest(hq, "見本 太郎")
    file = hand_over(town, home)
    agreements.remove(home.hq, towns.find(home.hq, standing(home).fingerprint))
    assert "見本".encode() not in on_disk(home.hq.home)
    with pytest.raises(Refusal, match="not a neighbour"):
        by_file.import_(home.hq, file)


def test_a_file_that_is_altered_cut_short_or_newer_is_refused_whole(town, home, hq):
    guest(hq, *(f"見本 {it}" for it in range(9)))
    file = export(town, home)
    text, whole = file.read_text(), json.loads(file.read_text())
    last = bytearray(base64.b64decode(whole["letters"][-1]))
    last[200] ^= 1
    altered = whole | {"letters": [*whole["letters"][:-1], base64.b64encode(last).decode()]}
    for cause, bad in {
        "altered": json.dumps(altered),
        "damaged": text[:-99],
        "newer": json.dumps(whole | {"version": 2}),
        "not a neighbour's list": "氏名\n見本 太郎",
    }.items():
        file.write_text(bad)
        with pytest.raises(Refusal, match=cause):
            by_file.import_(home.hq, file)
    assert away(home) == []
    file.write_text(text, "utf-16", newline="\r\n")
    by_file.import_(home.hq, file)
    assert len(away(home)) == 9


def test_a_letter_in_a_neighbours_name_but_another_key_is_refused(town, home, make_town):
    stranger = make_town(name="御蔵島村", area="133825")
    agree(stranger, home)
    [(_, letter)] = Correspondence(stranger.hq).due()
    forged = letter.replace(stranger.hq.id.encode(), town.hq.id.encode())
    with pytest.raises(Refusal, match="altered"):
        letters.unseal(home.hq, forged, towns.agreed(home.hq))


def test_enquirers_at_home_are_told_only_of_those_who_consented(town, home, hq):
    desk_at_home = home.add("shelter", "青ヶ島小学校")
    taro = guest(hq, "見本 太郎", consent=True)
    guest(hq, "見本 無言")
    guest(hq, "見本 花子", consent=True)
    admit(home.hq, "見本 花子", protected=True)
    hand_over(town, home)
    home.carry(home.hq, desk_at_home)
    assert told(home.hq, "見本") == told(desk_at_home, "見本") == [("見本 太郎", "八丈町 八丈町")]
    assert [it.name for it in residents.list_away(home.hq) if it.protected] == ["見本 花子"]
    desk.correct(hq, taro.id, Details(consent=False))
    hand_over(town, home)
    home.carry(home.hq, desk_at_home)
    assert told(home.hq, "見本") == told(desk_at_home, "見本") == []


def test_someone_on_both_rolls_is_pointed_out_and_never_merged(town, home, hq):
    [same] = admit(home.hq, "髙橋 太郎", birth="1950-04-01")
    [other] = admit(home.hq, "高橋 太郎", birth="1990-04-01")
    guest(hq, "高橋太郎", birth="S25.4.1")
    hand_over(town, home)
    assert person(home.hq, same).maybe_at == ("八丈町 八丈町",)
    assert person(home.hq, other).maybe_at == ()
    assert list(residents.on_roll_too(home.hq).values()) == [[same.id]]
    assert tallies.count_present(home.hq) == 2


def test_a_drill_sends_nobody_and_shows_no_real_guest(town, home, hq):
    guest(hq, "見本 太郎", consent=True)
    drills.start(home.hq)
    hand_over(town, home)
    assert (residents.beside_roll(home.hq), told(home.hq, "見本")) == ([], [])
    admit(home.hq, "訓練 花子", origin="八丈町")
    assert Correspondence(home.hq).due() == []
    with pytest.raises(Refusal, match="during a drill"):
        export(home, town)
    drills.end(home.hq)
    hand_over(home, town)
    assert (away(town), away(home)) == ([], [("見本 太郎", True)])


def test_closing_at_home_erases_them_until_they_arrive_anew(town, home, hq):
    taro = guest(hq, "見本 太郎")
    card = pass_of(hq, taro)
    old = hand_over(town, home)
    desk.check_out(hq, guest(hq, "帰宅 花子").id)
    with pytest.raises(Refusal, match="still at neighbours"):
        incidents.close(home.hq)
    incidents.close(home.hq, force=True)
    assert "見本".encode() not in on_disk(home.hq.home)
    town.advance(hours=1)
    desk.correct(hq, taro.id, Details(phone="090-1"))
    hand_over(town, home)
    desk.check_out(hq, taro.id)
    hand_over(town, home)
    by_file.import_(home.hq, old)
    assert away(home) == []
    scan(hq, card)
    guest(hq, "次回 一郎")
    hand_over(town, home)
    desk.check_out(hq, taro.id)
    hand_over(town, home)
    assert away(home) == [("次回 一郎", True), ("見本 太郎", False)]


def test_a_backup_from_before_the_close_does_not_bring_them_back(town, home, hq):
    desk_at_home = home.add("shelter", "青ヶ島小学校")
    guest(hq, "見本 太郎")
    hand_over(town, home)
    backup = home.copy(home.hq)
    incidents.close(home.hq, force=True)
    home.carry(home.hq, desk_at_home)
    fall_back(home, backup)
    home.carry(desk_at_home, home.hq)
    hand_over(town, home)
    assert away(home) == []


def test_letters_in_any_order_and_any_number_of_times_give_the_last_list(town, home, hq):
    writer, written = Correspondence(hq), []
    for number in range(12):
        came = guest(hq, f"見本 {number}")
        written += writer.due()
        if number % 3 == 0:
            desk.correct(hq, came.id, Details(protected=True))
        written += writer.due()
    for seed in range(3):
        reader = home.copy(home.hq)
        shuffled = random.Random(seed).sample(written * 2, len(written) * 2)
        Correspondence(reader).take(letter for _, letter in shuffled)
        names = {it.name for it in residents.list_away(reader)}
        assert names == {f"見本 {it}" for it in range(12) if it % 3}


def test_what_was_lost_is_said_again_and_then_both_fall_silent(town, home, hq):
    settle(*(ends := connected(town, home)))
    guest(hq, "見本 太郎")
    assert len(ends[0][1].due()) == 1
    assert (settle(*ends), away(home)) == (0, [])
    ends[0][1].repeat()
    assert (settle(*ends), away(home), standing(town).delivered) == (2, [("見本 太郎", True)], True)


def test_an_agreement_made_days_later_at_the_other_end_brings_the_list(town, other_town, hq):
    agree(town, other_town)
    guest(hq, "見本 太郎")
    settle(*(ends := connected(town, other_town)))
    assert "見本".encode() not in on_disk(other_town.hq.home)
    agree(other_town, town)
    settle(*ends)
    assert away(other_town) == [("見本 太郎", True)]


def test_a_restored_home_gets_the_list_again(town, home, hq):
    backup = home.copy(home.hq)
    guest(hq, "見本 太郎")
    settle(*(ends := connected(town, home)))
    fall_back(home, backup)
    settle(ends[0], *connected(home))
    assert away(home) == [("見本 太郎", True)]


def test_a_restored_home_tells_no_enquirer_until_it_has_a_later_list(town, home, hq):
    desk_at_home = home.add("shelter", "青ヶ島小中学校")
    hanako, _ = (guest(hq, it, consent=True) for it in ("見本 花子", "見本 太郎"))
    old, copy = hand_over(town, home), home.copy(home.hq)
    desk.correct(hq, hanako.id, Details(protected=True))
    hand_over(town, home)
    fall_back(home, copy)
    by_file.import_(copy, old)
    home.carry(copy, desk_at_home)
    assert told(copy, "見本") == told(desk_at_home, "見本") == []
    assert standing(home).complete is False
    hand_over(town, home)
    home.carry(copy, desk_at_home)
    assert told(copy, "見本") == told(desk_at_home, "見本") == [("見本 太郎", "八丈町 八丈町")]
    assert standing(home).complete


def test_a_restored_host_outranks_the_lost_one_and_waits_for_its_shelters(town, home, shelter):
    hanako = guest(shelter, "見本 花子")
    guest(shelter, "見本 太郎")
    town.carry(shelter, town.hq)
    backup = town.copy(town.hq)
    desk.correct(shelter, hanako.id, Details(protected=True))
    town.carry(shelter, town.hq)
    town.hq.read_clock.advance(days=9)
    settle(*(ends := connected(town, home)))
    fall_back(town, backup)
    settle(*(ends := [*connected(town), ends[1]]))
    assert (away(home), standing(home).complete) == ([], False)
    town.carry(town.hq, shelter, town.hq)
    settle(*ends)
    assert (away(home), standing(home).complete) == ([("見本 太郎", True)], True)


def test_a_long_list_goes_in_parts_that_fit_and_one_change_sends_one(town, home, hq):
    rows = (f"見本 {it},青ヶ島村{it},090-{it:08}" for it in range(1000))
    (sheet := town.path(".csv")).write_text("\n".join(["氏名,住所,電話", *rows]))
    roll_files.import_people(hq, sheet)
    due = (writer := Correspondence(hq)).due()
    assert max(len(it) for _, it in due) < subjects.GUESTS.most_bytes / 50
    Correspondence(home.hq).take(it for _, it in due)
    assert standing(home).away == 1000
    desk.check_out(hq, "見本 7")
    assert len(writer.due()) == 1


def test_a_list_too_long_for_the_stream_is_logged_and_known_to_be_partial(town, home, monkeypatch):
    monkeypatch.setattr(by_backbone, "_HEADER_BYTES", subjects.GUESTS.most_bytes)
    guest(town.hq, "見本 太郎")
    settle(*connected(town, home))
    assert (standing(town).delivered, standing(home).complete) == (False, False)
    assert any(it.phrase.key == "neighbour.too_large" for it in log.read_log(town.hq))
