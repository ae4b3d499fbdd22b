import csv
import io
from datetime import date

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.words import Refusal, delimited, tables, workbooks
from kit.words.headers import Vocabulary
from tests.workbook import edited, workbook

COLUMNS = {"name": ["氏名", "name"], "town": ["住所", "town"], "note": ["備考", "note"]}


def records(data):
    found = tables.find(data, Vocabulary(COLUMNS, ["name"], advice="name"))
    return [row for row in found.rows if not row.is_aside]


def read(data):
    rows = records(data if isinstance(data, bytes) else data.encode())
    return [(row.number, *row.cells.values()) for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("separator", ",\t;，")
def test_any_usual_encoding_and_separator_is_read(encoding, separator):
    text = "氏名,住所\r\n髙橋,三根\r\n".replace(",", separator)
    assert read(text.encode(encoding)) == [(2, "髙橋", "三根")]


def test_accents_from_a_western_windows_do_not_become_kanji():
    assert read("name\nJosé Muñoz".encode("cp1252")) == [(2, "José Muñoz")]
    assert read("name\nﾔﾏﾀﾞ A".encode("cp932")) == [(2, "ﾔﾏﾀﾞ A")]


def test_titles_totals_and_the_header_of_each_page_are_not_records():
    text = "名簿\n\n氏名,住所\n甲,三根\n小計,1\n名簿 2ページ\n住所,氏名\n末吉,乙\n合計 2名\n※注意"
    text += "\n,男 1名 女 1名"
    assert read(text) == [(4, "甲", "三根"), (8, "末吉", "乙")]


def test_halves_set_side_by_side_are_both_read():
    assert read("氏名,住所,,氏名,住所\n甲,三根,,乙,末吉") == [(2, "甲", "三根"), (2, "乙", "末吉")]


@pytest.mark.parametrize(
    "rows",
    [
        '"甲,三根,\n乙,末吉,\n丙,樫立,',
        '"甲,三根,\n乙,"末吉",\n丙,樫立,',
        '甲,",\n乙,末吉,\n丙,",',
        '甲,三根,"\n乙,末吉,"\n丙,樫立,',
        '甲,"三根\n乙,末吉\n丙,樫立"',
    ],
)
def test_a_stray_quote_swallows_no_row_and_is_pointed_out(rows):
    found = records(f"氏名,住所,備考\n{rows}".encode())
    assert [it.cells["name"] for it in found] == ["甲", "乙", "丙"]
    assert found[0].doubt.key == "file.stray_quote"


def test_a_cell_may_hold_lines_and_commas():
    text = 'name,town,note\nA,"1 Main St,\nTroy, NY",\nB,,'
    assert read(text) == [(2, "A", "1 Main St,\nTroy, NY", ""), (3, "B", "", "")]
    assert read('name,town,note\nA,,"a,b,c\nd"') == [(2, "A", "", "a,b,c\nd")]


def test_a_row_longer_than_the_header_is_pointed_out():
    (row,) = records(b"name,town\nSmith, John,Troy")
    assert row.doubt.key == "file.long_row"


def test_a_workbook_gives_dates_numbers_and_merged_cells_as_text():
    rows = [["氏名", "住所", "備考"], ["甲", "三根", date(1950, 4, 1)], ["乙", None, 12.0]]
    assert read(workbook("B2:B3", a=rows)) == [
        (2, "甲", "三根", "1950-04-01"),
        (3, "乙", "三根", "12"),
    ]


def test_a_formula_gives_its_saved_value_and_an_error_if_it_has_none():
    data = workbook(a=[["氏名", "備考"], ["甲", "=1+1"], ["乙", "=2+2"]])
    for empty in b"<v/>", b"<v></v>", b"<v />":
        data = edited(data, b"1+1</f>" + empty, b"1+1</f><v>2</v>")
    assert read(data) == [(2, "甲", "2"), (3, "乙", "#N/A")]


def test_a_workbook_that_states_its_size_wrongly_is_read_whole():
    data = edited(workbook(a=[["氏名"], ["甲"], ["乙"]]), b'ref="A1:A3"', b'ref="A1:A1"')
    assert read(data) == [(2, "甲"), (3, "乙")]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(500), r"old \.xls"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (workbook(a=[["氏名"]])[:-40], "damaged"),
        (edited(workbook(a=[["氏名"]]), b"</sheetData>", b""), "damaged"),
        (edited(workbook("A1:B1", a=[["氏名"]] * 99), b"A1:B1", b"A1:XFD1048576"), "too large"),
        (edited(workbook(a=[["氏名"]]), b'"Normal" xfId="0"', b'"Normal" xfId="9"'), "damaged"),
        (workbook(a=[]), "empty"),
    ],
    ids=["xls", "password", "cut short", "bad part", "vast merge", "lost style", "empty"],
)
def test_a_workbook_that_cannot_be_read_is_refused_with_its_cause(data, cause, capsys):
    with pytest.raises(Refusal, match=cause):
        read(data)
    assert not capsys.readouterr().out


def test_a_zip_bomb_is_refused_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(Refusal, match="too large"):
        read(edited(workbook(a=[["氏名"]]), b"<sheetData>", b"<sheetData>" + b" " * 100_000))


AT_RISK = [
    "=1+1", "+81 90", "-2", "@a", "＝1", "09000000001", "０９０", "1-2-3", "1/2", "１－２",
    "123456789012", "1e5", "3月4日", "1.10", "10:30", "TRUE", "Mar-1", "'=1",
]  # fmt: skip


def test_csv_guards_what_excel_would_run_or_alter_and_nothing_else():
    safe = ["山田", "090-0000-0001", "1950-04-01", "42", "三根1-2-3", "'t Hooft"]
    data = tables.write([AT_RISK, safe])
    assert data.startswith(b"\xef\xbb\xbf")
    written = list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))
    assert written == [[f"'{it}" for it in AT_RISK], safe]


def test_every_cell_of_a_workbook_is_text():
    (row,) = openpyxl.load_workbook(io.BytesIO(workbooks.write([AT_RISK], "a"))).active.rows
    assert [(it.value, it.data_type, it.number_format) for it in row] == [
        (it, "s", "@") for it in AT_RISK
    ]


def test_a_workbook_keeps_what_xml_cannot_hold():
    cells = ["a\x1bb", "_x000D_", "a\r\nb"]
    assert workbooks.read(workbooks.write([cells], "a"))[0].rows == [cells]


@given(st.lists(st.text("'\"=-01/e あ,").map(str.strip), min_size=2, max_size=4).filter(any))
def test_reading_takes_off_exactly_the_guard_that_writing_put_on(cells):
    assert delimited.read(delimited.lines_of(tables.write([cells])), ",").rows[0] == cells


@pytest.mark.parametrize("mark", "，\t")
def test_a_quoted_cell_of_a_short_row_stays_whole(mark):
    (row,) = records(f'氏名,住所,備考\n見本 太郎,"東町1{mark}2"\n'.encode())
    assert (row.cells["town"], row.cells["note"], row.doubt) == (f"東町1{mark}2", "", None)


def test_a_number_whose_style_the_workbook_lacks_is_still_read():
    saved = workbook(名簿=[["氏名", "備考"], ["見本", 5]])
    unstyled = edited(saved, b'<c r="B2"', b'<c r="B2" s="9"')
    assert read(unstyled) == [(2, "見本", "5")]
