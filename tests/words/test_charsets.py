import pytest

from kit.words import Refusal, charsets, safe_xml


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("name\n山田 たろう".encode("euc_jp"), "name\n山田 たろう"),
        ("name\nﾔﾏﾀﾞ".encode("cp932"), "name\nﾔﾏﾀﾞ"),
        (b"\xfc\xe2\xb6\xb6\xad\xa1\xf9\xf5", "髙橋①﨑"),
        (b"\x1b$B|b66-!yu\x1b(B", "髙橋①﨑"),
        ("渡邊\n邊見\n髙橋".encode("cp932"), "渡邊\n邊見\n髙橋"),
    ],
)
def test_japanese_encodings_are_told_apart_and_keep_the_kanji_of_windows(data, text):
    assert charsets.decode(data) == text


def test_what_reads_well_in_two_encodings_is_refused_with_both_unless_it_says_which():
    data = "name\n山田".encode("euc_jp")
    with pytest.raises(Refusal, match="Line 2 reads ｻｳﾅﾄ in Shift_JIS and 山田 in EUC-JP"):
        charsets.decode(data)
    assert charsets.decode(data, "euc_jp") == "name\n山田"


@pytest.mark.parametrize(("first", "then"), [("utf-8", "cp932"), ("cp932", "utf-8")])
def test_a_line_that_was_added_in_another_encoding_is_named(first, then):
    with pytest.raises(Refusal, match="Line 3 "):
        charsets.decode("氏名\n見本 太郎\n".encode(first) + "見本 花子\n".encode(then))


@pytest.mark.parametrize("name", ["鄒 颯太", "邵 薛"])
def test_a_file_that_says_it_is_euc_jp_and_can_be_is_believed(name):
    saved = f'<?xml version="1.0" encoding="EUC-JP"?>\n<name>{name}</name>'.encode("euc_jp")
    assert safe_xml.parse(saved).text == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("渡邊", "cp932"), ("颯太 渡邊", "cp932"), ("Hélène", "cp1252"), ("José", "cp1252")],
)
def test_half_of_a_kanji_is_not_taken_for_a_letter_beside_an_accent(name, encoding):
    text = f'name = "{name}"\n'
    assert charsets.decode(text.encode(encoding)) == text


def test_a_blank_sector_near_the_start_does_not_make_a_file_utf_16():
    rows = "見本 太郎,八丈町三根\n" * 20
    text = rows + "\0" * 512 + rows * 100
    assert charsets.decode(text.encode()) == text
