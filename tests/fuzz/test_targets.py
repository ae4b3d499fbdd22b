"""A few seeded inputs for every target. `python -m tests.fuzz` searches far longer."""

import importlib.util
import random
import subprocess
import sys

import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

from dtn import notes
from kit.node.exchange.outbox import Service
from kit.words import Refusal, safe_json
from tests.fuzz import target
from tests.fuzz.mutations import Mutator
from tests.fuzz.table import CODECS, TARGETS
from tests.needs import ROOT, slowly

# An input to a whole node takes as long as some hundreds to a codec.
NODES = [it for it in TARGETS if it not in CODECS]
CASES = [
    *((it, 12) for it in CODECS),
    *((it, 2) for it in ("inbox-roll-crowd", "inbox-reports", "contact")),
    *slowly(*((it, 300) for it in CODECS), *((it, 20) for it in NODES)),
]


def search(tried, examples):
    mutator = Mutator(tried.seeds())

    @settings(max_examples=examples)
    @given(st.integers(0, 2**32))
    def attempt(seed):
        note(data := mutator.any(random.Random(seed)))
        tried.accepts(data)

    attempt()


@pytest.mark.parametrize(("name", "examples"), CASES)
def test_damaged_input_ends_in_a_value_or_our_own_error(name, examples):
    assert TARGETS[name].accepts(TARGETS[name].seeds()[0]), "its damage would test only the gate"
    search(TARGETS[name], examples)


def test_every_service_has_a_target():
    assert [it for it in Service if f"inbox-{it}" not in TARGETS] == []


def test_a_planted_fault_in_a_parser_is_found(monkeypatch):
    def unwrap(arrived, own, real=notes.unwrap):
        return [it.to_bytes(2) for it in getattr(real(arrived, own), "counts", ()) if it]

    monkeypatch.setattr(notes, "unwrap", unwrap)
    with pytest.raises(OverflowError):
        search(TARGETS["note"], 1000)


def test_a_record_that_is_taken_and_cannot_be_read_again_is_found(monkeypatch):
    def record(data, shape, real=safe_json.record):
        if sys._getframe(2).f_code.co_name != "take" and b"poison" in data:
            raise Refusal("trust.bad_record", detail="planted")
        return real(data, shape)

    reports = TARGETS["inbox-reports"]
    monkeypatch.setattr(safe_json, "record", record)
    with pytest.raises(AssertionError, match="planted"):
        reports.accepts(reports.seeds()[-1].replace(b'"loss":""', b'"loss":"poison"'))


def test_a_hang_is_found(monkeypatch):
    monkeypatch.setattr(target, "HANG_SECONDS", 0.01)
    with pytest.raises(target.Hang):
        target.Target(lambda _: any(False for _ in iter(int, 1)), list).accepts(b"")


PLANTED = """
import sys
from pathlib import Path
from tests.fuzz.__main__ import atheris, fuzz
from tests.fuzz.target import Target

@atheris.instrument_func
def read(data):
    if data and data[0] == ord("!"):
        return bytearray(2**32)

sys.exit(not fuzz("planted", Target(read, lambda: [b"xyz"]), 5, Path(sys.argv[1])))
"""


@pytest.mark.drill
@pytest.mark.skipif(not importlib.util.find_spec("atheris"), reason="atheris is for x86-64 alone")
def test_the_guided_search_finds_a_planted_use_of_too_much_memory(tmp_path):
    done = subprocess.run([sys.executable, "-c", PLANTED, tmp_path], cwd=ROOT, timeout=120)
    [found] = (it for it in tmp_path.glob("findings/MemoryError-*") if not it.suffix)
    assert (done.returncode, found.read_bytes()[:1]) == (1, b"!")
