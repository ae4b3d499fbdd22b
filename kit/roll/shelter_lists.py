"""Lists of shelters, as towns publish them (CSV, xlsx) and as GSI does (GeoJSON)."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from kit.roll import answers, names
from kit.words import Phrase, Refusal, cells, charsets, grids, headers, phrase, tables, typed

# The longest name that a node's certificate takes.
MAX_NAME = 100
# About 100 m. Lists round positions, and measure from different doors.
_SAME_PLACE_DEGREES = 0.001

_NAMES = (
    "名称 施設・場所名 施設名 施設名称 施設の名称 避難所名 避難所名称 避難所の名称 避難場所名"
    " 避難場所名称"
    " 避難施設名 避難施設名称 指定避難所名 指定緊急避難場所名 福祉避難所名 場所名 名前 name"
    " sheltername facilityname sitename P20_002"
)
_USUAL = {
    "name": _NAMES,
    # These head a name in some lists, and a tick in others.
    "place": "避難所 指定避難所 避難場所 指定緊急避難場所 避難施設 施設 shelter facility title",
    "kana": " ".join(
        name + reading
        for name in ("", *_NAMES.split())
        for reading in ("カナ", "フリガナ", "ヨミ", "ヨミガナ", "読み", "読み仮名", "kana")
    ),
    "address": "所在地_連結表記 住所 所在地 住所表記 施設所在地 施設住所 所在 address P20_003",
    "address_part": "所在地_都道府県 所在地_市区町村 所在地_町字 所在地_番地以下 都道府県 市区町村"
    " 町字 番地",
    "latitude": "緯度 北緯 latitude lat",
    "longitude": "経度 東経 longitude lon lng long",
    "position": "緯度経度 経度緯度 座標 coordinates latlng latlon",
    "indoors": "屋内収容人数 屋内収容人員 収容人数屋内 収容人員屋内 想定収容人数屋内"
    " 収容可能人数屋内",
    "capacity": "想定収容人数 収容人数 収容人員 収容可能人数 収容可能人員 収容定員 収容者数"
    " 最大収容人数 受入可能人数 受入人数 定員 capacity P20_005",
    headers.IGNORED: "no 番号 id",
}  # fmt: skip
_VOCABULARY = headers.Vocabulary(
    {column: usual.split() for column, usual in _USUAL.items()},
    keys=["name"],
    weak_keys=["place"],
    patterns=[(headers.OTHER, "屋外|管理者|担当")],
    advice="名称, 施設名, 避難所名, Name",
)

_DEGREES = re.compile(
    r"(?:北緯|東経|[NE])?(\d{1,3})[°度:](\d{1,2})['′’分:]"
    r"(?:(\d{1,2}(?:\.\d+)?)(?:\"|′′|”|秒)?)?[NE]?"
)
_DECIMAL = re.compile(r"(?:北緯|東経|[NE])?([-+]?\d{1,3}(?:[.,]\d+)?(?:E[-+]?\d\d?)?)[°度]?[NE]?")
_INDOORS = re.compile(r"(?:屋内|indoors?)\D{0,3}(\d{1,7})(?![\d.]|m2)")
_PEOPLE = re.compile(r"(?:約|最大)?(\d{1,7})(?:\.0+)?(?:人|名|people|persons)?(?:程度)?(?:\(.*\))?")


@dataclass(frozen=True)
class Site:
    where: int  # the row or feature, from 1
    name: str
    kana: str = ""
    address: str = ""
    latitude: float | None = None
    longitude: float | None = None
    capacity: int | None = None  # indoors, where a list tells the two apart


def read(data: bytes) -> tuple[list[Site], list[Phrase]]:
    """Each shelter once, under a name of its own, and what could not be read."""
    problems: list[Phrase] = []
    sites = []
    entries: list[tuple[int, dict[str, list[str]], Callable[[Phrase], Phrase]]]
    if _is_json(data):
        entries = [(number, it, partial(_in_record, number)) for number, it in _features(data)]
    else:
        table = tables.find(data, _VOCABULARY)
        problems += table.problems
        problems += [row.problem(row.doubt) for row in table.rows if row.doubt]
        entries = [
            (row.number, row.every, row.problem)
            for row in table.rows
            if not row.is_aside
            and not cells.is_total_or_heading(row.cells.get("name", row.first))
            and (any(row.every.values()) or row.rest)
        ]
    above: dict[str, list[str]] = {}
    for number, written, placed in entries:
        causes: list[Phrase] = []
        above = values = {
            column: above.get(column, it) if any(map(cells.DITTO.fullmatch, it)) else it
            for column, it in written.items()
        }
        try:
            sites.append(_site(number, values, causes))
        except Refusal as refusal:
            causes = [phrase("sheet.not_taken", cause=refusal.phrase)]
        problems += map(placed, causes)
    return _named_apart(_each_once(sites)), problems


def _in_record(number: int, cause: Phrase) -> Phrase:
    return phrase("file.record", number=number, cause=cause)


def _is_json(data: bytes) -> bool:
    return bool(re.match(r"\{|\[\s*[{\]]", charsets.beginning(data)))


def _features(data: bytes) -> Iterator[tuple[int, dict[str, list[str]]]]:
    if data.count(b"{") > grids.MAX_ROWS:
        raise grids.too_large()
    try:
        document = json.loads(charsets.decode(data))
    except (ValueError, RecursionError) as error:
        raise Refusal("file.bad_json", detail=error) from error
    match document:
        case {"features": list(features)} | list(features):
            yield from enumerate(map(_properties, features), start=1)
        case {"type": "Feature"}:
            yield 1, _properties(document)
        case _:
            raise Refusal("sheet.not_geojson")


def _properties(feature: Any) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    match feature:
        case {"geometry": {"coordinates": [x, y, *_] | [[x, y, *_]]}} if not isinstance(x, list):
            values = {"longitude": [str(x)], "latitude": [str(y)]}
    match feature:
        case {"properties": dict(properties)} | dict(properties):
            for key, value in properties.items():
                if isinstance(value, str | int | float) and (column := _VOCABULARY.meaning(key)):
                    values.setdefault(column, []).append(str(value).strip())
    return values


def _site(number: int, values: dict[str, list[str]], problems: list[Phrase]) -> Site:
    def texts(column: str) -> list[str]:
        return [" ".join(it.split()) for it in values.get(column, []) if not answers.is_blank(it)]

    def first(*columns: str) -> str:
        return next((it for column in columns for it in texts(column)), "")

    if not (name := first("name" if "name" in values else "place")):
        raise Refusal("sheet.no_name")
    cells.require_name(name)
    for column in ("kana", "address", "address_part"):
        if lost := next(filter(cells.is_lost, texts(column)), None):
            problems.append(phrase("file.lost_value", text=lost))
            values = values | {column: []}
    north, east = _position(first("latitude"), first("longitude"), first("position"), problems)
    return Site(
        number,
        typed.published_field("name", name, MAX_NAME),
        names.kana(first("kana")),
        first("address") or "".join(texts("address_part")),
        north,
        east,
        _capacity(first("indoors", "capacity"), problems),
    )


def _position(
    north: str, east: str, both: str, problems: list[Phrase]
) -> tuple[float, float] | tuple[None, None]:
    written = [north, east] if north or east else re.split(r"[,、/ ]+", both.strip("()"))
    match [_degrees(it) for it in written]:
        case [0, 0]:  # how some systems say nothing
            return None, None
        case [float(latitude), float(longitude)]:
            # In Japan a longitude is never a possible latitude, so a swap shows.
            if abs(latitude) > 90:
                latitude, longitude = longitude, latitude
            if abs(latitude) <= 90 and abs(longitude) <= 180:
                return latitude, longitude
    given = [it for it in written if it and not answers.is_unknown(it)]
    if given in ([north], [east]) and _degrees(given[0]) is not None:
        key = "sheet.no_longitude" if given == [north] else "sheet.no_latitude"
        problems.append(phrase(key))
    elif given:
        problems.append(phrase("sheet.bad_position", text=", ".join(filter(None, written))))
    return None, None


def _degrees(text: str) -> float | None:
    text = typed.fold(text).upper()
    if found := _DECIMAL.fullmatch(text):
        return float(found[1].replace(",", "."))
    if found := _DEGREES.fullmatch(text):
        return round(int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600, 7)
    return None


def _capacity(text: str, problems: list[Phrase]) -> int | None:
    plain = re.sub(r"(?<=\d)[,'](?=\d{3})", "", typed.fold(text))
    if found := _INDOORS.search(plain) or _PEOPLE.fullmatch(plain):
        return int(found[1]) or None
    # The national land survey writes -1 for unknown.
    if text and plain != "-1" and not answers.is_unknown(text):
        problems.append(phrase("sheet.bad_capacity", text=text))
    return None


def _each_once(sites: list[Site]) -> list[Site]:
    """Lists repeat a shelter for each hazard, or for each district that it serves."""
    kept: list[Site] = []
    namesakes: dict[str, list[int]] = {}
    for site in sites:
        places = namesakes.setdefault(typed.fold(site.name), [])
        at = next((it for it in places if not _differ(kept[it], site)), None)
        if at is None:
            places.append(len(kept))
            kept.append(site)
        else:
            kept[at] = replace(site, **{key: it for key, it in vars(kept[at]).items() if it})
    return kept


def _differ(one: Site, other: Site) -> bool:
    facts = (typed.fold(one.address), typed.fold(other.address)), (one.capacity, other.capacity)
    degrees = (one.latitude, other.latitude), (one.longitude, other.longitude)
    return any(a and b and a != b for a, b in facts) or any(
        a and b and abs(a - b) > _SAME_PLACE_DEGREES for a, b in degrees
    )


def _named_apart(sites: list[Site]) -> list[Site]:
    """By address where that will do, since a number changes with the order of the list."""
    counts = Counter(typed.fold(it.name) for it in sites)
    taken = {name for name, count in counts.items() if count == 1}
    named = []
    for site in sites:
        if counts[typed.fold(site.name)] > 1:
            name, number = f"{site.name}（{site.address}）" if site.address else site.name, 1
            while typed.fold(name) in taken or len(name) > MAX_NAME:
                number += 1
                name = f"{site.name[: MAX_NAME - 8]}（{number}）"
            taken.add(typed.fold(name))
            site = replace(site, name=name)
        named.append(site)
    return named
