"""What is written on the paper form, typed into its CSV, reaches the roll."""

import csv
import io

import lxml.html
import pytest

from kit.node.rolls import people_table
from kit.roll.events import NEEDS, SEXES, STAYS
from scripts.print_playbooks import FORM, PLAYBOOKS, SHEET
from tests.command import Home

PAPER = lxml.html.parse(PLAYBOOKS / FORM)
HEADINGS = [it.text_content() for it in PAPER.iter("th")]


def type_in(shelter, file, rows, encoding="utf-8-sig"):
    """Under the headings of the CSV that is handed out. Returns the roll, by name."""
    text = io.StringIO()
    text.write((PLAYBOOKS / SHEET).read_text("utf-8-sig"))
    csv.writer(text).writerows(rows)
    file.write_bytes(text.getvalue().encode(encoding))
    done = Home(shelter.home)("roll", "import", file)
    assert (done.stderr, len(done.stdout.splitlines())) == ("", 1), done.stdout
    return {it.name: it for it in people_table.select(shelter, "1")}


def test_the_form_and_its_csv_have_the_same_columns():
    # Without the mark, Excel would take it for Shift_JIS.
    assert (PLAYBOOKS / SHEET).read_text("utf-8") == f"\ufeff{','.join(HEADINGS)}\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932"])
def test_every_column_lands_in_its_field(shelter, tmp_path, encoding):
    rows = [
        "7,見本 太郎,ミホン タロウ,S25.4.1,男性,三根1,090-0000-0001,車中,要介護、アレルギー,はい,"
        "いいえ,犬,そば",
        "7,見本 花子",
        "8,見本 月子,,,,,,,,いいえ,はい",
    ]
    people = type_in(shelter, tmp_path / SHEET, [it.split(",") for it in rows], encoding)
    taro, hanako, tsukiko = (people[f"見本 {it}"] for it in ("太郎", "花子", "月子"))
    expected = {
        "kana": "ミホン タロウ", "birth": "1950-04-01", "sex": "male", "address": "三根1",
        "phone": "090-0000-0001", "stay": "car", "needs": ("nursing", "allergy"), "consent": True,
        "protected": False, "pets": "犬", "note": "そば", "present": True,
    }  # fmt: skip
    assert {field: getattr(taro, field) for field in expected} == expected
    assert taro.household == hanako.household != tsukiko.household
    assert (bool(hanako.consent), tsukiko.consent, tsukiko.protected) == (False, False, True)


@pytest.mark.parametrize("language", ["ja", "en"])
def test_every_word_that_can_be_circled_is_understood(shelter, tmp_path, language):
    meanings = {
        "性別 Sex": ("sex", SEXES),
        "滞在場所 Stay": ("stay", STAYS),
        "要配慮 Needs": ("needs", [(it,) for it in NEEDS]),
        "同意 Consent": ("consent", (True, False)),
        "保護 Protected": ("protected", (True, False)),
    }
    rows, expected = [], {}
    for heading, cell in zip(HEADINGS, PAPER.xpath("//tr[2]/td"), strict=True):
        field, values = meanings.get(heading, ("", ()))
        for choice, value in zip(cell.iter("i"), values, strict=True):
            word = choice.text if language == "ja" else choice[0].text
            name = f"見本 {len(rows)}"
            rows.append([{"氏名 Name": name, heading: word}.get(it, "") for it in HEADINGS])
            expected[name] = (field, value)
    people = type_in(shelter, tmp_path / SHEET, rows)
    found = {name: (it, getattr(people[name], it)) for name, (it, _) in expected.items()}
    assert found == expected
