"""Each defence in docs/threats.md names a test that `make test` runs."""

import importlib
import re

from tests.needs import ROOT

PAGE = (ROOT / "docs/threats.md").read_text("utf-8")
_NAMED = re.compile(r"\]\(\.\./(tests/\S*test_\w+)\.py#(test_\w+)\)")
_LEFT_OUT = {"drill", "skip", "skipif", "xfail"}


def marks(holder):
    found = getattr(holder, "pytestmark", [])
    return found if isinstance(found, list) else [found]


def is_run(path, name):
    module = importlib.import_module(path.replace("/", "."))
    if (test := getattr(module, name, None)) is None:
        return False
    for mark in (*marks(module), *marks(test)):
        cases = mark.args[1] if mark.name == "parametrize" else [None]
        left_out = [_LEFT_OUT & {it.name for it in getattr(case, "marks", ())} for case in cases]
        if mark.name in _LEFT_OUT or all(left_out):
            return False
    return True


def test_every_test_that_the_page_names_is_run():
    named = _NAMED.findall(PAGE)
    assert len(named) == PAGE.count("../tests/")
    assert [it for it in named if not is_run(*it)] == []


def test_a_test_that_is_missing_or_slow_would_not_count():
    assert not is_run("tests/threats/test_page", "test_that_was_renamed")
    assert not is_run("tests/stored/test_samples", "test_the_next_sample_has_every_service")


def test_every_defence_names_a_test():
    rows = re.findall(r"^\| (?!they cannot|taken|HQ's home).*", PAGE, re.MULTILINE)
    assert rows and [it for it in rows if not _NAMED.search(it)] == []
