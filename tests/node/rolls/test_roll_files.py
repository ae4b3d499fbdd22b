import pytest

from kit import node as api
from kit.node.rolls import roll as desk
from kit.node.rolls import roll_files
from kit.roll.events import Details
from tests.town import admit, pass_of, person, roll, scan

HEADER = "氏名,生年月日,電話番号,世帯番号"


@pytest.fixture
def bring(town):
    def bring(node, *rows, header=HEADER, **options):
        file = town.path(".csv")
        file.write_text("\n".join([header, *rows]), "utf-8")
        return roll_files.import_people(node, file, **options)

    return bring


def names(node):
    return [it.name for it in api.list_people(node)]


def test_importing_twice_adds_nobody_and_brings_nobody_back(shelter, bring):
    rows = ("甲,1950-04-01,,", "乙,,,", "乙,,,")
    assert bring(shelter, *rows).checked_in == 3
    api.check_out(shelter, "甲")
    desk.correct(shelter, "甲", Details(name="甲 太郎", birth="1951-01-01"))
    stored = shelter.store.last_serial()
    again = bring(shelter, *reversed(rows))
    assert (again.added, again.checked_in, again.known) == (0, 0, 3)
    assert (shelter.store.last_serial(), api.read_status(shelter).present) == (stored, 2)


def test_two_desks_that_import_one_file_agree_and_two_places_do_not(
    town, hq, shelter, second, bring
):
    nodes = (shelter, town.add("shelter", "三根小学校"), second)
    for node in nodes:
        bring(node, "鈴木 一郎,,,")
    town.carry(*nodes, hq)
    assert [it[0] for it in roll(hq)] == ["三根小学校", "末吉公民館"]


def test_a_reported_date_is_mended_by_importing_the_corrected_file(shelter, bring):
    [problem] = bring(shelter, "甲,04/05/1950,,").problems
    assert "2" in str(problem) and "04/05/1950" in str(problem)
    for _ in range(2):
        assert bring(shelter, "甲,1950-04-05,090-1111-2222,").added == 0
    assert [(it.birth, it.phone) for it in api.list_people(shelter)] == [
        ("1950-04-05", "090-1111-2222")
    ]


def test_filling_in_a_row_brings_nobody_back_and_a_doubtful_row_is_named(shelter, bring):
    bring(shelter, "甲,,,", "乙,1950-04-01,,", "丙,,,")
    api.check_out(shelter, "甲")
    again = bring(shelter, "甲,1960-01-01,,", "乙,1950-04-02,,", "丙,,,")
    assert (again.added, person(shelter, "甲").present) == (1, False)
    assert [it.values["number"] for it in again.notices] == [3]


def test_a_namesake_in_another_file_is_another_person(shelter, bring):
    admit(shelter, "甲", birth="1950-04-01")
    for row in ("甲,1950-04-01,,", "甲,1980-01-01,,", "甲,,,"):
        assert bring(shelter, row).added == 1


def test_household_numbers_hold_within_a_file_and_as_it_grows(shelter, bring):
    bring(shelter, "甲,,,1", "乙,,,1", "丙,,,2")
    bring(shelter, "赤ちゃん,,,1", "甲,,,1", "乙,,,1", "丙,,,2")
    bring(shelter, "よその人,,,1")
    households = [it.household for it in api.list_people(shelter)]
    assert [households.index(it) for it in households] == [0, 0, 2, 0, 4]


def test_a_file_adds_a_guard_and_never_takes_one_off(shelter, bring):
    header = "氏名,生年月日,同意,保護"
    bring(shelter, "甲,19500401,はい,", "乙,19500402,はい,", header=header)
    desk.correct(shelter, "甲", Details(consent=False, protected=True))
    bring(shelter, "甲,19500401,はい,いいえ", "乙,19500402,いいえ,はい", header=header)
    assert [(it.consent, it.protected) for it in api.list_people(shelter)] == [(False, True)] * 2


def test_residents_are_registered_and_come_by_their_passes(town, hq, shelter, bring):
    bring(hq, "甲,1950-04-01,,", "乙,,,", register=True)
    assert api.read_status(hq).present == 0
    scan(shelter, pass_of(hq, person(hq, "甲")))
    town.carry(shelter, hq)
    bring(hq, "甲,1950-04-01,,")
    assert roll(hq) == [("三根小学校", "甲", True), ("八丈町", "乙", False)]


def test_a_cell_too_long_for_a_card_is_reported_and_loses_nobody(shelter, bring):
    [problem] = bring(shelter, f"甲,{'あ' * 5000}", header="氏名,備考").problems
    assert "Row 2" in str(problem) and len(person(shelter, "甲").note) == 1000


@pytest.mark.parametrize("ending", [".csv", ".XLSX"])
def test_an_export_leaves_out_the_protected_unless_asked(town, shelter, other_town, ending):
    second = other_town.hq
    admit(shelter, "=1+1", phone="0120123456", needs=("infant",), consent=True)
    admit(shelter, "秘密", "秘密の子", protected=True)
    file = town.path(ending)
    assert roll_files.export_people(shelter, file) == 1
    assert roll_files.import_people(shelter, file).added == 0
    roll_files.import_people(second, file)
    assert names(second) == ["=1+1"]
    roll_files.export_people(shelter, file, "en", protected=True)
    roll_files.import_people(second, file)
    assert [vars(it) | {"shelter": ""} for it in api.list_people(second)] == [
        vars(it) | {"shelter": ""} for it in api.list_people(shelter)
    ]


def test_pfif_holds_only_those_who_consented_and_marks_nobody_present(town, shelter, other_town):
    admit(shelter, "同意", consent=True)
    admit(shelter, "未確認")
    admit(shelter, "秘密", consent=True, protected=True)
    roll_files.export_people(shelter, file := town.path(".xml"))
    for _ in range(2):
        roll_files.import_people(other_town.hq, file)
    assert roll(other_town.hq) == [("青ヶ島村", "同意", False)]


def test_a_shelters_export_does_not_move_its_people_to_where_it_is_imported(town, hq, shelter):
    admit(shelter, "甲", phone="090-1111-2222")
    roll_files.export_people(shelter, file := town.path(".csv"))
    desk.correct(shelter, "甲", Details(phone="090-3333-4444"))
    town.advance(hours=1)
    assert roll_files.import_people(hq, file).elsewhere == 1
    town.carry(shelter, hq, shelter)
    assert roll(hq) == roll(shelter) == [("三根小学校", "甲", True)]
    assert person(hq, "甲").phone == "090-3333-4444"
