import json
from datetime import date

import pytest
from msgspec.structs import asdict

from kit.roll import events, sheets
from kit.roll.people import Record
from kit.words import LANGUAGES, exists
from tests.needs import corpus
from tests.workbook import workbook

TODAY = date(2027, 3, 1)


def read(data):
    return sheets.read(data if isinstance(data, bytes) else data.encode(), TODAY)


def said(listing, *fields):
    rows = [tuple(getattr(it.details, field) for field in fields) for it in listing.people]
    return rows if len(fields) > 1 else [it for (it,) in rows]


def problems(listing):
    assert all(it.say("ja") for it in listing.problems)
    return [it.say("en") for it in listing.problems]


def notices(listing):
    assert all(it.say("ja") for it in listing.notices)
    return [it.say("en") for it in listing.notices]


def one(heading, value):
    return read(f"氏名\t{heading}\n山田\t{value}")


@pytest.mark.parametrize(
    "name", ["clean.csv", "excel_cp932.csv", "unicode_text.txt", "workbook.xlsx"]
)
def test_one_roll_saved_four_ways_reads_the_same(name):
    listing = read(corpus(f"rolls/{name}").read_bytes())
    expected = json.loads(corpus("rolls/expected.json").read_bytes())
    assert said(listing, "name", "kana", "birth") == [tuple(it.values()) for it in expected]
    assert said(listing, "sex")[:2] == ["male", "female"]
    assert said(listing, "phone")[3].replace("-", "") == "0790000004"
    assert (listing.problems, listing.unread, listing.only_registers) == ([], [], False)


@pytest.mark.parametrize(
    "text",
    [
        "姓,名,セイ,メイ,生年月日\n山田,太郎,ﾔﾏﾀﾞ,ﾀﾛｳ,18354",
        "名字,名前,ふりがな,誕生日\n山田,太郎,やまだ たろう,S25.4.1",
        "First Name,Last_Name,Furigana,D.O.B.\n太郎,山田,ヤマダ タロウ,1 Apr 1950",
        "①氏名（漢字）※必須,氏名（カナ）,生年月日（西暦）\n山田　太郎　様,ヤマダ タロウ,19500401",
        "氏名 / Name,生年月日 Date of birth\n山田 太郎（やまだ たろう）,1950/4/1",
        '"ふりがな\n氏名",生年月日\n"やまだ たろう\n山田 太郎",1950/4/1',
        "氏名(ふりがな),生年月日\n山田 太郎(やまだ たろう),1950/4/1",
        "氏名,,フリガナ,,生年月日,,,\n姓,名,姓,名,元号,年,月,日\n"
        "山田,太郎,ヤマダ,タロウ,昭和,25,4,1",
        "氏名,,生年月日\n漢字,フリガナ,\n山田 太郎,ヤマダ タロウ,1950/4/1",
        "No,フリガナ,生年月日\n,氏名,\n1,ヤマダ タロウ,1950/4/1\n,山田 太郎,\n2,,\n,,",
        "氏名,生年月日\nふりがな,\nやまだ たろう,S25.4.1\n山田 太郎,",
        "氏名,カナ,生年月日\nﾔﾏﾀﾞ ﾀﾛｳ,山田 太郎,S25.4.1",
        ",,,緊急連絡先,\n氏名,カナ,生年月日,氏名,電話\n"
        "山田 太郎,ヤマダ タロウ,1950/4/1,佐藤 花,090",
        "記入者,,\n氏名,鈴木,\n\n世帯主氏名,氏名,カナ,生年月日\n"
        "山田 一,山田 太郎,ヤマダ タロウ,18354",
    ],
)
def test_a_person_is_found_under_any_usual_header(text):
    listing = read(text)
    assert said(listing, "name", "kana", "birth") == [("山田 太郎", "ヤマダ タロウ", "1950-04-01")]
    assert (problems(listing), said(listing, "phone")) == ([], [None])


def test_merged_cells_make_one_header_one_name_and_one_person():
    rows = [
        ["氏名", None, "連絡先", None, "備考"],
        [None, None, "住所", "電話", None],
        ["山田", "太郎", "三根1", 9000000001, "杖"],
        [None, None, None, None, "犬"],
    ]
    listing = read(workbook("A1:B2", "C1:D1", "E1:E2", "A3:A4", "B3:B4", a=rows))
    assert said(listing, "name", "address", "phone", "note") == [
        ("山田 太郎", "三根1", "09000000001", "杖 / 犬")
    ]


def test_a_row_whose_values_are_also_headings_is_still_a_person():
    listing = read("氏名,続柄,区分,状態\n甲,世帯主,要介護,\n乙,世帯主,避難者,退所")
    assert (said(listing, "name"), listing.unread) == (["甲", "乙"], ["区分"])


def test_every_sheet_is_read_or_named():
    rows = [["氏名", "生年月日"], ["甲", "きのう"]]
    data = workbook(
        表紙=[["名簿"]], 一班=rows, 退所者=[["Name"], ["乙"]], 記入例=rows, 旧=rows, hidden=["旧"]
    )
    listing = read(data)
    assert [(it.sheet, it.details.name, it.presence) for it in listing.people] == [
        ("一班", "甲", None),
        ("退所者", "乙", False),
    ]
    assert listing.unread == ["[表紙]", "[記入例]", "[旧]"]
    hidden, birth = problems(listing)
    assert "旧 is hidden" in hidden and birth.startswith("sheet 一班, row 2: ")


def test_a_bad_birth_date_is_reported_and_the_person_kept():
    listing = read("氏名,生年月日\n甲,04/05/1950\n乙,2021/2/29\n丙,不明")
    assert [(it.where, it.details.birth, it.has_bad_birth) for it in listing.people] == [
        (2, None, True),
        (3, None, True),
        (4, None, False),
    ]
    ambiguous, impossible = problems(listing)
    assert ambiguous.startswith("row 2") and "04/05/1950 is ambiguous" in ambiguous
    assert impossible.startswith("row 3") and "cannot be a birth date" in impossible


def test_an_unreadable_row_is_reported_and_an_unused_one_is_not():
    listing = read(
        f"No,氏名,性別\n例,見本 太郎,男\n1,,女\n2,#REF!,\n3,{'あ' * 201},\n"
        "4,計 良子,\n5,,男・女\n合計,1名,"
    )
    assert said(listing, "name") == ["計 良子"]
    assert [it[:20] for it in problems(listing)] == [f"row {n}: Not imported." for n in range(3, 6)]
    example, total = notices(listing)
    assert example.startswith("row 2: Not imported.") and total.startswith("row 8: Skipped")


def test_a_ditto_repeats_the_row_above():
    listing = read("世帯番号,氏名,住所\n１,山田 太郎,三根1\n〃,〃 花子,同上")
    assert said(listing, "name", "address")[1] == ("山田 花子", "三根1")
    assert [it.household for it in listing.people] == ["1", "1"]


@pytest.mark.parametrize(
    ("heading", "value", "consent"),
    [
        ("安否情報の公開", "○", True), ("公表の可否", "可", True), ("公開・非公開", "公開", True),
        ("照会への回答（する・しない）", "する", True), ("Consent", "Yes", True),
        ("公開(○/×)", "○", True), ("同意", "×", False), ("公開", "非公開", False),
        ("非公開", "○", False), ("公表不可", "1", False), ("非公開希望の有無", "有", False),
        ("公開（希望しない場合は○）", "○", False), ("Do not disclose", "x", False),
        ("公開×", "○", False), ("非公開", "", None), ("非公開", "いいえ", None), ("同意", "", None),
        ("同意", "たぶん", None), ("公開(0:可 1:不可)", "1", None), ("写真の公開", "○", None),
        ("同意\t非公開", "○\t○", False),
    ],
)  # fmt: skip
def test_only_a_plain_yes_is_consent(heading, value, consent):
    assert said(one(heading, value), "consent") == [consent]


@pytest.mark.parametrize(
    ("heading", "value", "protected", "is_reported"),
    [
        ("DV", "○", True, False), ("ＤＶ等支援措置", "あり", True, False),
        ("保護", "なし", False, False), ("Protected", "", None, False),
        ("DV", "要確認", True, True), ("DV", "不明", True, True), ("Protected", "x", True, True),
        ("DVなし", "×", True, True), ("備考", "夫からのDVで避難", True, True),
        ("事情", "ストーカー被害", True, True), ("備考", "DVD持参", None, False),
        ("保護者", "山田 花", None, False), ("DV\t秘匿", "×\t○", True, False),
    ],
)  # fmt: skip
def test_in_doubt_someone_is_protected(heading, value, protected, is_reported):
    listing = one(heading, value)
    assert (said(listing, "protected"), bool(listing.notices)) == ([protected], is_reported)
    assert listing.problems == []


@pytest.mark.parametrize(
    ("heading", "value", "presence"),
    [
        ("状況", "入所中", True), ("状況", "退所(1/5)", False), ("Status", "missing", False),
        ("退所日", "2027/1/5", False), ("退所日", "-", None), ("退所", "×", None),
        ("退所先", "親戚宅", False), ("在所", "×", False),
    ],
)  # fmt: skip
def test_a_row_can_say_that_someone_is_not_here(heading, value, presence):
    assert one(heading, value).people[0].presence is presence


def test_needs_come_from_words_and_from_ticks_and_their_detail_is_kept():
    listing = one(
        "配慮事項\tアレルギー\t妊婦\t乳幼児\t滞在場所", "車いす、服薬なし\t卵\t×\t○\t車中泊"
    )
    assert said(listing, "needs", "stay") == [(("disability", "infant", "allergy"), "car")]
    assert said(listing, "note") == ["要配慮事項: 車いす、服薬なし / アレルギー: 卵"]


@pytest.mark.parametrize("text", ["9000000001.0", "９００００００００１", "9,000,000,001"])
def test_a_phone_number_gets_back_the_zero_that_excel_dropped(text):
    assert said(one("電話", text), "phone") == ["09000000001"]


def test_a_name_with_terminal_codes_is_reported():
    listing = read("氏名,性別\n\x1b[32m甲,男\n乙\0,男\n丙,男")
    assert said(listing, "name") == ["乙", "丙"] and "U+001B" in problems(listing)[0]


def test_a_phone_number_that_excel_rounded_is_reported():
    listing = one("電話", "9.01E+09")
    assert said(listing, "phone") == [None] and "9.01E+09" in problems(listing)[0]


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("write", [sheets.write_csv, sheets.write_xlsx])
def test_our_export_reads_back_whole(write, language):
    full = Record(
        "0" * 31 + "1", "髙橋　一郎", "タカハシ イチロウ", "1950-04-01", "12e4" + "5" * 28,
        present=True, has_arrived=True, sex="other", address="1-2-3", phone="09000000001",
        stay="hall", needs=events.NEEDS, pets="なし", note='=1+1\n"薬", 朝', tag="0012",
        consent=True, protected=True,
    )  # fmt: skip
    people = [
        full,
        Record("a" * 32, "=cmd|x", has_arrived=True, destination="〃", note="DVではない"),
        Record("b" * 32, "合計"),
        Record("c" * 32, "Name", note="Phone"),
    ]
    listing = read(write([(it, "第一小学校") for it in people], language))
    assert (listing.problems, listing.unread) == ([], [])
    for person, listed in zip(people, listing.people, strict=True):
        details = asdict(listed.details) | {"household": listed.household, "id": listed.id}
        assert {key: it or None for key, it in details.items()} == {
            key: getattr(person, key) or None for key in details
        }
        assert (listed.presence, listed.shelter) == (person.present, "第一小学校")


def test_every_choice_on_the_card_has_words():
    choices = {"sex": events.SEXES, "stay": events.STAYS, "need": events.NEEDS}
    assert all(exists(f"card.{kind}_{it}") for kind, each in choices.items() for it in each)


@pytest.mark.parametrize(
    "row",
    [
        ",【武道場】,", ",■2階,", ",■体育館 東側,",
        ",◆ひまわり,", "3,＜東側＞,4名", ",第３班,", ",2年1組（5名）,",
        ",--- 北側 ---,", ",記入者：川口,", ",担当 川口,確認者：森", ",作成者,川口", "記入者,川口,",
        ",※鉛筆は不可,", ",以上,", ",毎朝本部へ提出してください。,", "【武道場】,,",
    ],
)  # fmt: skip
def test_a_heading_or_footer_is_skipped_with_a_notice(row):
    listing = read(f"No,氏名,性別\n1,甲,男\n{row}\n2,乙,女")
    assert (said(listing, "name"), listing.problems) == (["甲", "乙"], [])
    assert [it[:14] for it in notices(listing)] == ["row 3: Skipped"]


@pytest.mark.parametrize(
    "row",
    [
        ",古館,", ",二階 堂子,", ",二階,", ",◎森 一,", ",■森 一,", ",【森 一】,男", ",※森 一,男",
        "責任者,森 一,", ",森 一（2階）,", ",森 一 3班,", ",森 ます,", ",世帯主：森 一,",
    ],
)  # fmt: skip
def test_a_person_who_looks_like_a_heading_is_kept(row):
    listing = read(f"No,氏名,性別\n{row}")
    assert (len(listing.people), listing.notices) == (1, [])


@pytest.mark.parametrize(
    ("heading", "value", "presence", "note", "is_noticed"),
    [
        ("状況", "死亡", False, "状態: 死亡", True),
        ("安否", "津波で行方不明", False, "状態: 津波で行方不明", True),
        ("Status", "Missing", False, "Status: Missing", True),
        ("状況", "1/4 退所", False, "状態: 1/4 退所", False),
        ("状況", "入院", False, "状態: 入院", False),
        ("状況", "避難中", True, None, False),
        ("在所", "×", False, None, False),
        ("状況", "未着", False, None, False),
        ("備考", "1月4日に退所済み", False, "1月4日に退所済み", True),
        ("備考", "死亡", False, "死亡", True),
        ("備考", "明日退所予定", None, "明日退所予定", True),
        ("備考", "夫が行方不明", None, "夫が行方不明", True),
        ("状況\t備考", "入所中\t1/4 退所", True, "1/4 退所", True),
        ("区分", "死亡", None, None, True),
        ("備考", "帰宅困難者", None, "帰宅困難者", False),
        ("備考", "不明", None, "不明", False),
        ("Note", "left leg hurt", None, "left leg hurt", False),
    ],
)
def test_word_of_an_absence_is_kept_and_pointed_out(heading, value, presence, note, is_noticed):
    listing = one(heading, value)
    assert (listing.people[0].presence, said(listing, "note")) == (presence, [note])
    assert [it[:6] for it in notices(listing)] == ["row 2:"] * is_noticed
    assert listing.problems == []


@pytest.mark.parametrize(
    ("heading", "value", "birth"),
    [
        ("元号,年,月,日", "平成,元,2,3", "1989-02-03"),
        ("生年,月,日", "1950,4,1", "1950-04-01"),
        ("年号,生年,月,日", "S,25年,4月,1日", "1950-04-01"),
        ("生年月日,年,月,日", "昭和,25,4,1", "1950-04-01"),
        ("元号,年,月,日", "西暦,1950,4,1", "1950-04-01"),
        ("元号,年,月,日", ",不明,,", None),
        ("受付,年,月,日", "済,2027,1,5", None),
        ("元号,年,月,日,元号,年,月,日", "令和,9,1,5,昭和,25,4,1", None),
    ],
)
def test_a_birth_date_may_be_split_over_columns(heading, value, birth):
    listing = read(f"氏名,{heading}\n甲,{value}")
    assert (said(listing, "birth"), listing.problems) == ([birth], [])


def test_an_age_is_kept_only_for_want_of_a_birth_date():
    listing = read(
        "氏名,年齢,生年月日\n甲,８０,\n甲,0才,\n乙,70代,\n丙,76,1950/4/1\n丁,不明,\n,127,"
    )
    assert said(listing, "note") == ["80歳", "0歳", "年齢: 70代", None, None]
    assert said(listing, "birth") == [None, None, None, "1950-04-01", None]
    assert (listing.problems, listing.unread) == ([], [])


def test_an_age_in_brackets_under_the_birth_date_does_not_take_its_column():
    listing = read("氏名,生年月日,連絡先,\n,（年齢）,住所,電話\n甲,1950/4/1(76歳),三根,")
    assert said(listing, "birth", "address") == [("1950-04-01", "三根")]


def test_readings_above_the_names_need_no_heading():
    rows = [["氏名", "性別"], ["もり はじめ", "男"], ["森 一"], ["はら はな"], ["原 はな", "女"]]
    listing = read(workbook(a=rows))
    assert said(listing, "name", "kana", "sex") == [
        ("森 一", "モリ ハジメ", "male"),
        ("原 はな", "ハラ ハナ", "female"),
    ]
    assert [it[:6] for it in notices(listing)] == ["row 2:"]


@pytest.mark.parametrize(
    "rows",
    [
        "マリア\n森 一",
        "マリア\n森 一\n原 二\nグエン\n林 三\n谷 四",
        "マリア,女\n森,男\nグエン,男\n原,女",
    ],
)
def test_a_name_in_kana_is_not_the_reading_of_the_next(rows):
    assert len(read(f"氏名,性別\n{rows}").people) == len(rows.splitlines())


def test_a_name_in_the_place_of_a_reading_is_reported():
    [problem] = problems(read("ふりがな,性別\n氏名,\n森 一,男\n原 二,男"))
    assert problem.startswith("row 3: 森 一 stands")
    assert problems(read("氏名,ふりがな\n森 一,森　一")) == []


def test_an_unknown_reading_is_not_a_name():
    listing = read("氏名,ふりがな\nさくら,不明\n森 一,未記入")
    assert (said(listing, "name"), listing.problems) == (["さくら", "森 一"], [])
