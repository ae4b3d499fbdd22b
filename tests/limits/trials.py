"""A trial goes past one row of docs/limits.md, in a process whose memory and time are capped.

The caps only end a trial that has failed. They measure nothing.
"""

import inspect
import io
import multiprocessing
import os
import resource
import signal
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import kit.trust.xml_signatures  # noqa: F401  so that no child has to load it
from kit import node as api
from kit.cli.main import main
from kit.node import clock
from tests.town import Town

MORE_BYTES, CPU_SECONDS, WALL_SECONDS = 2 * 2**30, 60, 300
HOME = Path("town/hq")
# For each row that has a trial, the figures that the code holds.
FIGURES = {}


def trial(row, *figures):
    """The test runs in a folder of its own. If it takes `hq`, that is a new town's."""
    assert row not in FIGURES
    FIGURES[row] = figures

    def decorate(work):
        def test(tmp_path):
            ours, theirs = multiprocessing.Pipe()
            context = multiprocessing.get_context("fork")
            child = context.Process(target=_capped, args=(work, tmp_path, theirs))
            child.start()
            theirs.close()
            try:
                failure = ours.recv()
            except EOFError:
                failure = "a cap ended it"
            child.join()
            assert not failure, failure

        return test

    return decorate


def _capped(work, folder, pipe):
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + MORE_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS,) * 2)
    signal.alarm(WALL_SECONDS)
    os.chdir(folder)
    try:
        if inspect.signature(work).parameters:
            work(Town(HOME.parent.absolute(), make_clock=lambda *_: clock.system_clock).hq)
        else:
            work()
    except BaseException:
        pipe.send(traceback.format_exc())
    else:
        pipe.send("")


def run(command, *arguments):
    """Its exit code, and what it complained of."""
    sys.argv = ["tasuki", f"--home={HOME}", "--lang=en", *command.split(), *map(str, arguments)]
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as complaints:
        return main(), complaints.getvalue()


def accepted(command, *arguments):
    code, said = run(command, *arguments)
    assert code == 0, said[:500]


def refused(words, command, *arguments):
    """In these words, and with nothing stored or lost."""
    before = stored()
    code, said = run(command, *arguments)
    assert code == 1 and words in said, (code, said[:500])
    assert stored() == before


def stored():
    """All but the log, which notes refusals."""
    if not HOME.exists():
        return None
    with api.open_home(HOME) as node:
        tables = set(node.db.table_names()) - {"log"}
        return {it: node.db.execute(f"SELECT * FROM {it}").fetchall() for it in tables}


def saved(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def too_large(most_bytes, *commands):
    """A device that never ends, and a file of 10 GB."""
    with Path("sparse").open("wb") as file:
        file.truncate(10**10)
    for command in commands:
        for source in ("/dev/zero", "sparse"):
            refused(f"limit of {most_bytes // 2**20} MiB", command, source)
    Path("sparse").unlink()
