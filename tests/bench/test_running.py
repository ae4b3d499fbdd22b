"""What a run lists at its end."""

import sys

import pytest

from tests.bench import __main__ as running
from tests.needs import ROOT

STAND_INS = """
from tests.bench.targets import judge, judge_times

def breaks():
    judge("first", "1 s", True)
    raise SystemExit(3)

def hangs():
    import time; time.sleep(999)

def misses():
    judge_times("second", [0.1, 0.1, 0.9], 0.5)
"""


@pytest.fixture
def run(monkeypatch, tmp_path, capfd):
    (folder := tmp_path / "tests/bench").mkdir(parents=True)
    (folder / "sample.py").write_text(STAND_INS)
    monkeypatch.setattr(running, "ROOT", tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(running, "BENCHMARKS", ["sample.breaks", "sample.misses"])

    def with_names(*names):
        monkeypatch.setattr(sys, "argv", ["bench", *names])
        return running.main(), capfd.readouterr().out.partition("## Targets")[2]

    return with_names


def test_the_list_goes_on_past_a_failure_and_names_it_beside_each_target(run):
    code, listed = run()
    assert code == 1
    assert "| met | sample.breaks | first | 1 s |\n| FAILED | sample.breaks |" in listed
    assert "| MISSED | sample.misses | second, always under 0.5 s | median 0.100 s" in listed


def test_a_name_runs_only_that_one_and_a_missed_target_is_no_failure(run):
    code, listed = run("sample.misses")
    assert code == 0 and "Targets met: 0. Missed: 1. Benchmarks that failed: 0." in listed


def test_one_that_hangs_is_stopped(run, monkeypatch):
    monkeypatch.setattr(running, "BENCHMARKS", ["sample.hangs"])
    monkeypatch.setattr(running, "MOST_SECONDS", 0.1)
    code, listed = run()
    assert code == 1 and "stopped after 0.1 s" in listed
