"""What Excel and hand editing do to a list."""

import io
from datetime import date

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from kit.node.authoring import townbook
from kit.roll import sheets, shelter_lists
from tests.workbook import workbook


def read(data):
    listing = sheets.read(data if isinstance(data, bytes) else data.encode(), date(2027, 1, 1))
    return listing.people, " ".join(it.say("en") for it in listing.problems + listing.notices)


def formatted(heading, value, number_format, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["氏名", heading])
    book.active.append(["見本 太郎", value])
    book.active["B2"].number_format = number_format
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("heading", ["世帯番号", "住所", "退所日", "行き先", "要介護", "タグ"])
@pytest.mark.parametrize("text", ["#N/A", "#REF!", "1.23457E+11"])
def test_a_lost_value_is_named_and_neither_joins_nor_checks_out_anyone(heading, text):
    people, said = read(f"氏名,{heading}\n見本 太郎,{text}")
    assert people == read(f"氏名,{heading}\n見本 太郎,")[0]
    assert said.startswith(f"row 2: {text} is what a spreadsheet shows")


@pytest.mark.parametrize(
    "data",
    [
        *(f"氏名,退所日\n見本 太郎,{it}" for it in ("1900/1/0", "0000-00-00", "9999/12/31")),
        "氏名,世帯番号,住所\n見本 太郎,0,0",
        pytest.param(formatted("退所日", 0, "yyyy/m/d"), id="day 0"),
    ],
)
def test_what_stands_for_an_empty_cell_is_empty(data):
    [person], said = read(data)
    assert (person.presence, person.household, person.details.address, said) == (*[None] * 3, "")


@pytest.mark.parametrize(
    ("data", "birth"),
    [
        (formatted("生年月日", 40401, '"H"00"."00"."00'), "1992-04-01"),
        (formatted("生年月日", 40401, "000000"), None),
        (formatted("生年月日", 1950, "yyyy/m/d"), None),
        (formatted("生年月日", date(1950, 4, 1), "yyyy/m/d", CALENDAR_MAC_1904), "1950-04-01"),
        (formatted("生年月日", 16892, "General", CALENDAR_MAC_1904), None),
        ("氏名,生年月日\n見本 太郎,1899/12/30", None),
        ("氏名,生年月日\n見本 太郎,T25.4.1", None),
        ("氏名,生年月日\n見本 太郎,昭和弐拾五年四月壱日", "1950-04-01"),
    ],
    ids=range(8),
)
def test_a_birth_date_is_the_one_that_was_meant_or_is_reported(data, birth):
    [person], said = read(data)
    assert (person.details.birth, "without a birth date" in said) == (birth, not birth)


@pytest.mark.parametrize("row", ["見本 太郎，三根，○", "見本 太郎、三根、○", "見本 太郎,三根，○"])
def test_a_row_added_with_the_commas_of_an_ime_keeps_its_mark_and_is_named(row):
    [person], said = read(f"氏名,住所,DV\n{row}")
    details = person.details
    assert (details.name, details.address, details.protected) == ("見本 太郎", "三根", True)
    assert said.startswith("row 2: It has other commas")


def test_commas_within_a_name_a_note_or_a_footnote_split_nothing():
    people, said = read('氏名,備考,住所\n"Sample, Taro"\n見本 花子,薬、杖\n※氏名、住所、電話は必須')
    assert [(it.details.name, it.details.note) for it in people] == [
        ("Sample, Taro", None),
        ("見本 花子", "薬、杖"),
    ]
    assert "other commas" not in said


def test_the_quotes_and_semicolons_of_an_ime_are_not_part_of_a_name():
    [person], said = read("”氏名”；”住所”\n”見本 太郎”；”三根”")
    assert (person.details.name, person.details.address, said) == ("見本 太郎", "三根", "")


@pytest.mark.parametrize(
    ("row", "notice"), [("?田 太郎,三根", "may have been lost"), ("見本,1月2日", "into a date")]
)
def test_a_name_or_an_address_that_saving_spoilt_is_kept_and_pointed_out(row, notice):
    [person], said = read(f"氏名,住所\n{row}")
    assert (f"{person.details.name},{person.details.address}", notice in said) == (row, True)


def test_a_shelter_list_makes_no_shelter_of_a_heading_a_total_or_an_error():
    text = "名称,住所\n【三根地区】,\n甲,三根1\n乙,〃\n丙,#REF!\n#N/A,末吉\n八丈町計,"
    sites, problems = shelter_lists.read(text.encode())
    assert [(it.name, it.address) for it in sites] == [("甲", "三根1"), ("乙", "三根1"), ("丙", "")]
    assert [it.say("en")[:5] for it in problems] == ["row 5", "row 6"]


def test_a_district_list_takes_no_reading_for_a_name_and_names_all_that_it_left(town, hq):
    rows = [
        ["地区名称", "地区名（ふりがな）", "地区CD"],
        ["三根", "みつね", 501],
        ["〃"],
        ["全地区合計"],
    ]
    (file := town.path()).write_bytes(workbook(hidden=["旧"], 新=rows, 旧=rows))
    taken, refused = townbook.import_districts(hq, file)
    assert [(it.name, it.kana, it.code) for it in hq.roster.districts] == [
        ("三根", "ミツネ", "0501")
    ]
    hidden, ditto = map(str, refused)
    assert (taken, "旧 is hidden" in hidden, "sheet 新, row 3" in ditto) == (1, True, True)
    file.write_text("地区名,コード\n末吉,1,502")
    assert "more cells than the header" in str(townbook.import_districts(hq, file)[1][0])
