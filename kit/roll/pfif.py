"""The People Finder Interchange Format, which Person Finder and Sahana Eden read.

It lists the missing as well as the found, so a record never says that someone is here.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime

from lxml import etree

from kit.roll import answers, birth_dates, names
from kit.roll.events import SEXES, Details
from kit.roll.listings import Listed, Listing
from kit.roll.people import Record
from kit.words import LANGUAGES, Phrase, Refusal, charsets, phrase, safe_xml

NAMESPACE = "http://zesty.ca/pfif/1.4"
# Room for our own export of 100,000 people.
MAX_BYTES = 128 * 1024 * 1024
_MAX_TAGS = 4_000_000

_ANY_VERSION = re.compile(r"https?://zesty\.ca/pfif/")
_OUR_RECORD = re.compile(".+/([0-9a-f]{32})")
_PART_OF_A_DATE = re.compile("[0-9]{4}(?:-[0-9]{2})?")
_JAPANESE = re.compile("[ぁ-ヺ㐀-鿿\uf900-\ufaffｦ-ﾟ]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ADDRESS = ("home_state", "home_city", "home_neighborhood", "home_street")


def is_xml(data: bytes) -> bool:
    text = charsets.beginning(data)
    # A roll's title may be in angle brackets too.
    return bool(re.match(r"<(?:\?xml|!|[A-Za-z][\w:.-]*(?:\s+[\w:.-]+\s*=|/?>\s*<))", text))


def read(data: bytes, today: date | None) -> Listing:
    """Versions 1.1 to 1.4, alone or in an Atom or RSS feed."""
    if data.strip() and not is_xml(data):
        raise Refusal("sheet.not_pfif")
    root = safe_xml.parse(data, MAX_BYTES, _MAX_TAGS)
    persons = [it for it in root.iter("{*}person") if _is_person(it)]
    if not persons and not any(map(_ANY_VERSION.match, root.nsmap.values())):
        raise Refusal("sheet.not_pfif")
    listing = Listing([], [], [], only_registers=True)
    for number, element in enumerate(persons, start=1):
        problems: list[Phrase] = []
        try:
            listing.people.append(_person(number, _fields(element), today, problems))
        except Refusal as refusal:
            problems = [phrase("sheet.not_taken", cause=refusal.phrase)]
        listing.problems.extend(phrase("file.record", number=number, cause=it) for it in problems)
    return listing


def write(rows: Iterable[tuple[Record, str]], domain: str, author: str, now: datetime) -> bytes:
    """Only those who consented and are not protected, and only what an enquirer needs."""
    root = etree.Element(f"{{{NAMESPACE}}}pfif", nsmap={"pfif": NAMESPACE})
    moment = now.astimezone(UTC)
    source = {"author_name": author, "source_date": f"{moment:%Y-%m-%dT%H:%M:%SZ}"}
    for person, shelter in rows:
        if person.protected or not person.consent:
            continue
        record_id = f"{domain}/{person.id}"
        element = _add(
            root,
            "person",
            person_record_id=record_id,
            **source,
            source_name=author,
            full_name=" ".join(person.name.splitlines()),
            alternate_names=person.kana or None,
            sex=person.sex if person.sex in SEXES else None,
            date_of_birth=person.birth or None,
        )
        # Nobody has seen someone who is only registered.
        if person.present or person.has_arrived:
            news = phrase("sheet.is_at" if person.present else "sheet.was_at", shelter=shelter)
            _add(
                element,
                "note",
                # Notes never change, so each export's is a new one.
                note_record_id=f"{record_id}.{moment:%Y%m%d%H%M%S}",
                person_record_id=record_id,
                **source,
                author_made_contact="true",
                status="believed_alive",
                last_known_location=shelter,
                text="\n".join(map(news.say, LANGUAGES)),
            )
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _add(parent: etree._Element, tag: str, /, **fields: str | None) -> etree._Element:
    element = etree.SubElement(parent, f"{{{NAMESPACE}}}{tag}")
    for name, text in fields.items():
        if text is not None:
            etree.SubElement(element, f"{{{NAMESPACE}}}{name}").text = _NOT_IN_XML.sub("", text)
    return element


def _is_person(element: etree._Element) -> bool:
    namespace = str(element.tag).lstrip("{")
    return bool(_ANY_VERSION.match(namespace)) or element.find("{*}person_record_id") is not None


def _fields(person: etree._Element) -> dict[str, str]:
    return {
        str(it.tag).rpartition("}")[2]: (it.text or "").strip()
        for it in person.iterchildren("{*}*")
    }


def _person(
    number: int, fields: dict[str, str], today: date | None, problems: list[Phrase]
) -> Listed:
    # PFIF asks whoever holds a record to erase it on this date.
    expiry = fields.get("expiry_date", "")[:10]
    if today and re.fullmatch(r"\d{4}-\d\d-\d\d", expiry) and expiry < today.isoformat():
        raise Refusal("sheet.expired", date=expiry)
    name, *others = _names(fields)
    others += fields.get("alternate_names", "").splitlines()
    kana = next((it for it in others if it.strip() and names.IN_KANA.fullmatch(it)), "")
    remarks = [fields.get("description") or fields.get("other", "").removeprefix("description:")]
    birth, written = None, fields.get("date_of_birth", "")
    if _PART_OF_A_DATE.fullmatch(written):
        remarks.append(f"{phrase('sheet.birth').say('ja')}: {written}")
    elif written:
        try:
            birth = birth_dates.parse(written, today).isoformat()
        except Refusal as refusal:
            problems.append(phrase("sheet.without_birth", cause=refusal.phrase))
    details = Details(
        name=names.name(name),
        kana=names.kana(kana) or None,
        birth=birth,
        sex=answers.choice(fields.get("sex", ""), answers.SEX),
        address=" ".join(" ".join(fields.get(it, "") for it in _ADDRESS).split()) or None,
        note=" / ".join(it.strip() for it in remarks if it.strip()) or None,
    )
    record_id = fields.get("person_record_id", "")
    return Listed(
        number,
        details,
        id=ours[1] if (ours := _OUR_RECORD.fullmatch(record_id)) else None,
        record_id=record_id or None,
        has_bad_birth=bool(problems),
    )


def _names(fields: dict[str, str]) -> list[str]:
    """The main one first."""
    if full := fields.get("full_name"):
        return full.splitlines()
    given = fields.get("given_name") or fields.get("first_name", "")
    family = fields.get("family_name") or fields.get("last_name", "")
    if not (given or family):
        raise Refusal("sheet.no_name")
    name = f"{family} {given}" if _JAPANESE.search(family + given) else f"{given} {family}"
    return [" ".join(name.split())]
