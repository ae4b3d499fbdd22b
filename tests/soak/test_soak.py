import re
import subprocess
import sys

import pytest

from tests import needs, networks
from tests.soak.breakages import BREAKAGES


def soak(*options):
    """Its exit code, its figures by name, and all that it printed."""
    if problem := networks.why_not():
        needs.missing(problem)
    command = [sys.executable, "-m", "tests.soak", "--short", *options]
    done = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True)
    figures = {key: int(it) for it, key in re.findall(r"^ *(\d+) (.+)", done.stdout, re.MULTILINE)}
    return done.returncode, figures, done.stdout + done.stderr


def test_half_a_day_of_disaster_loses_nobody_and_leaves_no_message_stale():
    code, figures, said = soak()
    assert (code, figures.get("faults"), figures.get("people")) == (0, 0, 300), said
    mishaps = ("cut links", "cut power", "kill run", "fill disk", "set clock", "clone", "lose")
    assert all(figures.get(it) for it in mishaps), said


@pytest.mark.drill
@pytest.mark.parametrize("name", BREAKAGES)
def test_the_soak_finds_a_fault_that_is_put_in(name):
    code, _, said = soak("--break", name)
    assert (code, BREAKAGES[name].finding in said) == (1, True), said
