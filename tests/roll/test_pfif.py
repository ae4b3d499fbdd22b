from datetime import date, datetime

import pytest
from lxml import etree
from msgspec.structs import replace

from kit.roll import pfif
from kit.roll.events import Details
from kit.roll.people import Record
from kit.words import Refusal
from tests.needs import corpus

TODAY = date(2027, 3, 1)
NOW = datetime.fromisoformat("2027-03-01T08:00:00+09:00")
ICHIRO = Record(
    "a" * 32, "髙橋 <一郎>", "タカハシ イチロウ", "1950-04-01", present=True, sex="male",
    address="三根1", phone="090-0000-0001", note="透析", consent=True,
)  # fmt: skip


def write(*people):
    return pfif.write([(it, "第一小学校\x1b") for it in people], "town.example", "本部", NOW)


def document(*people, version="1.4", around="<p:pfif {}>{}</p:pfif>"):
    persons = (
        "".join(f"<p:{tag}>{text}</p:{tag}>" for tag, text in fields.items()) for fields in people
    )
    body = "".join(f"<p:person>{it}</p:person>" for it in persons)
    return around.format(f'xmlns:p="http://zesty.ca/pfif/{version}"', body).encode()


@pytest.mark.parametrize(
    ("version", "name"), [("1.2", "_test_first_name _test_last_name"), ("1.4", "_test_full_name1")]
)
def test_person_finders_own_files_only_register(version, name):
    listing = pfif.read(corpus(f"pfif/test.pfif-{version}.xml").read_bytes(), TODAY)
    (person,) = listing.people
    assert (listing.only_registers, listing.problems) == (True, [])
    assert (person.record_id, person.id) == ("test.google.com/person.21009", None)
    details = person.details
    assert (details.name, details.sex, details.birth, details.consent) == (
        name,
        "female",
        None,
        None,
    )
    assert "1970-01" in details.note


@pytest.mark.parametrize(
    "around",
    [
        '<feed xmlns="http://www.w3.org/2005/Atom" {}><entry>{}</entry></feed>',
        "<rss {}><channel><item>{}</item></channel></rss>",
    ],
)
def test_a_feed_is_read_and_a_japanese_family_name_comes_first(around):
    data = document({"first_name": "太郎", "last_name": "山田"}, version="1.1", around=around)
    assert pfif.read(data.decode().encode("utf-16"), TODAY).people[0].details.name == "山田 太郎"


def test_a_bad_record_is_reported_by_its_number():
    data = document(
        {"sex": "male"},
        {"full_name": "甲", "date_of_birth": "04/05/1950"},
        {"full_name": "乙", "expiry_date": "2020-01-01T00:00:00Z"},
    )
    listing = pfif.read(data, TODAY)
    assert [(it.where, it.has_bad_birth) for it in listing.people] == [(2, True)]
    for number, cause in enumerate(["no name", "ambiguous", "expired"], start=1):
        said = listing.problems[number - 1].say("en")
        assert said.startswith(f"record {number}") and cause in said


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html><person/></html>", "not PFIF"),
        (b"name\nA", "not PFIF"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>' + document({"full_name": "&b;"}), "DOCTYPE"),
        (document({"full_name": "A"})[:-5], "cut short"),
    ],
)
def test_what_is_not_safe_pfif_is_refused(data, cause):
    with pytest.raises(Refusal, match=cause):
        pfif.read(data, TODAY)


def test_xml_is_told_from_a_table_with_a_bracketed_title():
    assert pfif.is_xml(b"\xef\xbb\xbf\n" + write())
    assert not pfif.is_xml("<名簿>\n氏名".encode()) and not pfif.is_xml(b"<Roll>\nName")


def test_our_export_validates_and_reads_back():
    left = replace(ICHIRO, id="b" * 32, present=False, has_arrived=True, birth=None, sex="")
    data = write(ICHIRO, left, replace(ICHIRO, id="c" * 32, present=False))
    root = etree.fromstring(data)
    etree.RelaxNG(file=str(corpus("schemas/pfif-1.4.rng"))).assertValid(root)
    assert root.findtext(".//{*}source_date") == "2027-02-28T23:00:00Z"
    assert [it.findtext("{*}note/{*}status") for it in root] == ["believed_alive"] * 2 + [None]
    first = pfif.read(data, TODAY).people[0]
    assert (first.id, first.record_id) == (ICHIRO.id, f"town.example/{ICHIRO.id}")
    assert first.details == Details(ICHIRO.name, ICHIRO.kana, ICHIRO.birth, sex="male")


def test_the_protected_and_the_unwilling_leave_no_trace():
    assert write(replace(ICHIRO, protected=True), replace(ICHIRO, consent=False)) == write()
    assert pfif.read(write(), TODAY).people == []
