import ast
import re
import tomllib
from string import Formatter
from typing import get_args

import pytest

from dtn import parcel
from dtn.bundle import Fault
from dtn.session import Ending
from kit import words
from kit.alerts import message, phrasebook, standing
from kit.node.messaging import messages
from kit.trust import roster
from kit.words import Phrase, Refusal, phrase, typed
from tests.needs import ROOT

WORDINGS = {
    f"{file.name.partition('.')[0]}.{name}": wording
    for file in (ROOT / "kit/words").glob("*.toml")
    for name, wording in tomllib.loads(file.read_text("utf-8")).items()
}


def blanks(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def calls_with_a_written_key():
    for file in (ROOT / "kit").rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_text("utf-8"))):
            match call:
                case ast.Call(
                    func=ast.Name("Refusal" | "phrase") | ast.Attribute(attr="say" | "words"),
                    args=[ast.Constant(str(key))],
                ) if "." in key and "voice" not in ast.unparse(call.func) and key[:5] != "word.":
                    yield key, {keyword.arg for keyword in call.keywords}


def test_every_phrase_has_both_languages_with_the_same_blanks():
    for key, wording in WORDINGS.items():
        assert set(wording) == {"ja", "en"}, key
        assert blanks(wording["ja"]) == blanks(wording["en"]), key


def test_no_japanese_sentence_was_left_in_english():
    for key, wording in WORDINGS.items():
        if re.search("[a-z]{3}", re.sub("{.*?}", "", wording["en"])):
            assert not wording["ja"].isascii(), key


def test_every_phrase_that_the_code_names_exists_and_is_given_its_values():
    calls = list(calls_with_a_written_key())
    assert len(calls) > 100
    for key, given in calls:
        assert None in given or blanks(WORDINGS[key]["en"]) == given, key


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("bundle.{}", list(Fault)),
        ("carry.{}", list(parcel.Fault)),
        ("contact.{}", set(Ending) - {Ending.FAILED_HERE}),  # that one is told by its cause
        ("role.{}", get_args(roster.Role)),
        ("state.{}", get_args(standing.State)),
        ("status.{}", get_args(message.Status)),
        ("type.{}", get_args(message.Type)),
        ("via.{}", get_args(messages.Via)),
        ("alert.{}", get_args(messages.Outcome)),
        ("language.{}", phrasebook.LANGUAGES),
    ],
)
def test_every_value_that_is_shown_by_name_has_words(pattern, names):
    assert [name for name in names if not words.exists(pattern.format(name))] == []


def test_braces_in_a_value_stay_text_and_survive_the_log():
    said = Refusal("roll.unknown", person="{person.__class__}").about("{0}").phrase
    assert Phrase.from_json(said.to_json()).say("en").startswith("{0}: {person.__class__} is not")
    assert phrase("role.hq").say("ja") == "本部"


@pytest.mark.parametrize(
    ("text", "cause"),
    [(" \u3000", "empty"), ("x" * 11, "longer than 10"), ("a\udc82", "UTF-8"), ("a\x1b", "001B")],
)
def test_a_bad_field_is_refused_by_its_name(text, cause):
    with pytest.raises(Refusal, match=f"The title .*{cause}"):
        typed.published_field("title", text, 10)
