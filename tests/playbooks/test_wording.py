"""The playbooks use the screens' own keys and words, and their sums are right."""

import importlib
import math
import pkgutil
import re
import tomllib
from fractions import Fraction
from functools import cache

import pytest

import kit.tui
from kit.alerts.phrasebook import built_in
from kit.tui.base import DeskScreen
from kit.words import LANGUAGES, phrase
from scripts.print_playbooks import PLAYBOOKS
from tests.needs import ROOT

QUOTED = "[“「](.*?)[”」]"
each_language = pytest.mark.parametrize("language", LANGUAGES)


def pages(language):
    return {it.stem: it.read_text("utf-8") for it in sorted(PLAYBOOKS.glob(f"{language}/*.md"))}


@cache
def sentences(language):
    files = (tomllib.loads(it.read_text("utf-8")) for it in ROOT.glob("kit/words/*.toml"))
    wordings = [*(it for file in files for it in file.values()), *built_in().values()]
    return [re.sub("{.*?}", "…", it[language]) for it in wordings]


def footers(language):
    for module in pkgutil.iter_modules(kit.tui.__path__, "kit.tui."):
        for it in vars(importlib.import_module(module.name)).values():
            if isinstance(it, type) and issubclass(it, DeskScreen):
                for key, action in it.KEYS.items():
                    yield key, phrase(f"desk.{action}").say(language)


def tables(text):
    found = (it.splitlines()[2:] for it in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE))
    return [[row.replace(",", "").split("|")[2:-1] for row in rows] for rows in found]


def test_both_languages_have_the_same_twelve_pages_with_the_same_steps_and_keys():
    def outline(text):
        steps = re.split(r"^\d+\. ", text, flags=re.MULTILINE)
        return [(it.count("\n   - "), set(re.findall("<kbd>(.*?)<", it))) for it in steps]

    japanese, english = pages("ja"), pages("en")
    assert list(japanese) == list(english)
    assert len(english) == 12
    for name, text in english.items():
        assert outline(japanese[name]) == outline(text), name


@each_language
def test_whatever_is_quoted_is_said_by_the_program(language):
    quoted = {it for text in pages(language).values() for it in re.findall(QUOTED, text)}
    assert len(quoted) > 50
    assert {it for it in quoted if not any(it in each for each in sentences(language))} == set()


@each_language
def test_a_key_and_its_label_are_together_in_some_footer(language):
    text = "".join(pages(language).values())
    pairs = re.findall(f"<kbd>([^<]*)</kbd> ?{QUOTED}", text)
    assert len(pairs) > 20
    assert {(key.lower(), label) for key, label in pairs} - set(footers(language)) == set()


@each_language
def test_the_battery_budget_follows_from_its_assumptions(language):
    text = pages(language)["10-peacetime"]
    loads, budgets = ([list(map(int, row)) for row in table] for table in tables(text))
    assert [watts * hours for watts, hours, _ in loads] == [daily for *_, daily in loads]
    usable, efficient = (Fraction(int(it), 100) for it in re.findall(r"(\d+)%", text))
    everything, television = sum(it[2] for it in loads), loads[-1][2]
    assert budgets == [
        [daily, *(math.ceil(daily * days / usable / efficient / 100) * 100 for days in (1, 3))]
        for daily in (everything, everything - television)
    ]
    assert 0.4 < television / everything < 0.6, "the page on power cuts says about half"
