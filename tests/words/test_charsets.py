import pytest

from kit.words import Refusal, charsets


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
