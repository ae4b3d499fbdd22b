"""What HQ sets up once for the whole town: regions, districts, phrases and ranks.

Each is an entry of the roster, so it reaches every node, and a slip in a file is found when it is
imported and not when an order must go out.
"""

import json
import re
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path

import msgspec

from kit.alerts import phrasebook, regions
from kit.alerts.grades import GRADES, RANKS
from kit.alerts.orders import EVERYWHERE
from kit.node import files
from kit.node.home import Node
from kit.node.membership import enrolment, roster_entries
from kit.node.messaging import handing_on, in_force
from kit.roll import names
from kit.trust.roster import DISTRICT_DIGITS, District, Districts, Fact, Phrases, Ranks, Town
from kit.words import Phrase, Refusal, cells, phrase, tables, toml_files, typed
from kit.words.headers import Vocabulary

MAX_FILE_BYTES = 4 * 1024 * 1024
MAX_DISTRICTS = 9999

_KINDS = ("地区", "行政区", "地域", "町丁", "町丁目", "町字", "大字", "自治会", "町内会")
_NAMES = (
    *(kind + ending for kind in _KINDS for ending in ("名", "", "名称")),
    "名称", "名前", "町名", "name", "district", "district name",
)  # fmt: skip
_READINGS = (
    "よみ",
    "よみがな",
    "ふりがな",
    "読み",
    "読み仮名",
    "よみかな",
    "かな",
    "kana",
    "reading",
)
_COLUMNS = {
    "name": _NAMES,
    "kana": [name + reading for name in ("", *_NAMES) for reading in _READINGS],
    "code": [
        *(kind + code for kind in _KINDS for code in ("コード", "CD", "番号", "No")),
        "コード", "コード番号", "code", "district code",
    ],
}  # fmt: skip
_ADVICE = "地区名, 行政区名, 町名, 大字名, 自治会名, 名称, Name"
_TOTALS = ("合計", "総計", "小計", "計", "total")


def with_regions(town: Town, tsunami: Iterable[str] | None, quake: Iterable[str] | None) -> Town:
    coasts = town.tsunami_regions if tsunami is None else map(regions.parse_coast, tsunami)
    inland = town.quake_regions if quake is None else map(regions.parse_quake_region, quake)
    return msgspec.structs.replace(
        town, tsunami_regions=tuple(sorted(set(coasts))), quake_regions=tuple(sorted(set(inland)))
    )


def set_regions(node: Node, tsunami: Iterable[str] | None, quake: Iterable[str] | None) -> None:
    """None keeps that kind of region as it is."""
    with node.transaction():
        _publish(node, with_regions(node.roster.town, tsunami, quake))
        handing_on.weigh_all(node)


def set_rank(node: Node, grade: str, rank: int) -> None:
    if grade not in GRADES or GRADES[grade].lifted or rank not in RANKS:
        raise Refusal("town.bad_rank", grade=grade, rank=rank)
    with node.transaction():
        _publish(node, Ranks(node.roster.ranks | {grade: rank}))
        handing_on.weigh_all(node)


def add_district(node: Node, name: str, *, kana: str = "", code: str = "") -> District:
    """Or correct the one of this name."""
    with node.transaction():
        listed = {typed.fold(it.name): it for it in node.roster.districts}
        _add(listed, name, kana, code)
        _publish_districts(node, listed.values())
    return enrolment.find_district(node, name)


def remove_district(node: Node, wanted: str) -> District:
    with node.transaction():
        district = enrolment.find_district(node, wanted)
        _publish_districts(node, [it for it in node.roster.districts if it != district])
    return district


def import_districts(node: Node, path: Path) -> tuple[int, list[Refusal]]:
    """Add and correct districts. Returns how many rows were taken, and why the others were not."""
    node.require_role("home.hq_only", "hq")
    with files.naming(path):
        words = Vocabulary(_COLUMNS, ["name"], advice=_ADVICE)
        table = tables.find(files.read(path, MAX_FILE_BYTES), words)
    rows = [row for row in table.rows if not _is_aside(row)]
    problems: list[Phrase] = []
    with node.transaction():
        listed = {typed.fold(it.name): it for it in node.roster.districts}
        first: dict[str, tables.Row] = {}
        for row in rows:
            try:
                if row.doubt:
                    raise Refusal("sheet.not_taken", cause=row.doubt)
                cells.require_name(row.cells["name"])
                if cells.is_lost(kana := row.cells.get("kana", "")):
                    raise Refusal("sheet.not_taken", cause=phrase("file.lost_value", text=kana))
                twin = first.setdefault(typed.fold(row.cells["name"]), row)
                if row.cells["name"] and twin.cells != row.cells:
                    raise Refusal("town.named_twice", name=row.cells["name"], number=twin.number)
                _add(listed, row.cells["name"], kana, row.cells.get("code", ""))
            except Refusal as refusal:
                problems.append(row.problem(refusal.phrase))
        _publish_districts(node, listed.values())
    refused = [Refusal.of(it).about(path) for it in (*table.problems, *problems)]
    return len(rows) - len(problems), refused


def export_phrases(node: Node, path: Path) -> None:
    lines = [f"# {phrase('phrases.preface').say(language)}" for language in ("ja", "en")]
    lines.append(f"version = {phrasebook.VERSION}")
    for key, texts in in_force.phrasebook(node).phrases.items():
        lines += ["", f"[{key}]"]
        lines += [
            f"{it} = {json.dumps(texts.get(it, ''), ensure_ascii=False)}"
            for it in phrasebook.LANGUAGES
        ]
    files.save(path, "\n".join([*lines, ""]).encode())


def import_phrases(node: Node, path: Path) -> int:
    """The file replaces the town's earlier changes. Returns how many phrases differ from ours."""
    with files.naming(path):
        changes = phrasebook.changes_in(toml_files.parse(files.read(path, MAX_FILE_BYTES)))
    with node.transaction():
        _publish(node, Phrases(changes))
    return len(changes)


def untranslated_changes(node: Node) -> list[str]:
    """Our phrases whose Japanese the town has changed, while the others still say the old thing."""
    changes = node.roster.phrases
    ours = changes.keys() & phrasebook.built_in().keys()
    return sorted(key for key in ours if set(changes[key]) == {phrasebook.JAPANESE})


def _is_aside(row: tables.Row) -> bool:
    is_total = any(typed.fold(it) in _TOTALS for it in row.cells.values())
    return row.is_aside or is_total or cells.is_total_or_heading(row.cells["name"])


def _publish(node: Node, fact: Fact) -> None:
    node.require_role("home.hq_only", "hq")
    roster_entries.add(node, fact)


def _add(listed: dict[str, District], name: str, kana: str, code: str) -> None:
    name, code = enrolment.checked_name(name), typed.half_width(code).removesuffix(".0")
    kana = names.kana(typed.published_field("kana", kana, names.MAX_LENGTH, required=False))
    old = listed.get(typed.fold(name))
    if typed.fold(name) in EVERYWHERE:
        raise Refusal("town.means_everywhere", name=name)
    if code and not re.fullmatch("[0-9]{1,12}", code):
        raise Refusal("town.bad_code", code=code)
    # Excel drops a code's leading zeros.
    code = code.zfill(DISTRICT_DIGITS) if code else old.code if old else ""
    if code and (
        other := next((it for it in listed.values() if it.code == code and it != old), None)
    ):
        raise Refusal("town.code_taken", code=code, name=other.name)
    if not old and len(listed) >= MAX_DISTRICTS:
        raise Refusal("town.too_many_districts", limit=MAX_DISTRICTS)
    listed[typed.fold(name)] = District(code, name, kana or (old.kana if old else ""))


def _publish_districts(node: Node, listed: Collection[District]) -> None:
    used = {district.code for district in listed}
    free = (code for number in count(1) if (code := str(number).zfill(DISTRICT_DIGITS)) not in used)
    districts = tuple(msgspec.structs.replace(it, code=it.code or next(free)) for it in listed)
    # A message names its districts by code, so a new code would take it off their screens.
    codes = {typed.fold(it.name): it.code for it in districts}
    moved = {
        it.code: it.name
        for it in node.roster.districts
        if codes.get(typed.fold(it.name)) != it.code
    }
    for alert in in_force.live_alerts(node) if moved else ():
        for code in moved.keys() & {
            code for it in alert.message.consumers for code in it.area_codes
        }:
            raise Refusal("town.code_in_use", name=moved[code], document=alert.message.document_id)
    if districts != node.roster.districts:
        _publish(node, Districts(districts))
