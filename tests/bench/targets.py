"""Whether a target is met: said at once, and noted for the list that ends a run."""

import json
import os
import statistics
from pathlib import Path

NOTES = "TASUKI_BENCH_NOTES"  # the variable that names the run's file of verdicts


def judge(target, measured, is_met):
    verdict = ("met" if is_met else "MISSED", target, measured)
    print("{}: {}: {}".format(*verdict))
    with Path(os.environ.get(NOTES, os.devnull)).open("a") as notes:
        print(json.dumps(verdict), file=notes)


def judge_times(work, seconds, most, by=max):
    median, worst = statistics.median(seconds), max(seconds)
    judge(
        f"{work}, {'always' if by is max else 'by the median'} under {most} s",
        f"median {median:.3f} s and worst {worst:.3f} s of {len(seconds)}",
        by(seconds) < most,
    )


def noted(notes):
    return [tuple(json.loads(line)) for line in notes.read_text().splitlines()]
