"""The check-in desk, from the first key that a terminal sends to the frame that answers it."""

import fcntl
import os
import select
import statistics
import struct
import subprocess
import termios
import time
from contextlib import contextmanager

from kit.node.rolls import finding, people_table, scanning
from tests.bench import meters
from tests.bench.stage import filled_shelter, new_town, sized
from tests.bench.targets import judge_times
from tests.command import ENVIRONMENT, TASUKI
from tests.town import admit, pass_of

SCANS, ON_THE_ROLL, SEARCHED = sized((40, 5000, 35_040), (2, 50, 50))
QUERIES = ("satou hana", "たかはし", "鈴木 一", "watanabe", "zzqx")


@contextmanager
def open_desk(node):
    """Yields a function that types, and times the wait for some text to be drawn."""
    terminal, screen = os.openpty()
    fcntl.ioctl(screen, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))

    def until_drawn(awaited):
        drawn = b""
        while awaited.encode() not in drawn:
            assert select.select([terminal], [], [], 60)[0], f"never drawn: {awaited}"
            drawn += os.read(terminal, 2**20)

    def answer(keys, awaited):
        while select.select([terminal], [], [], 0.3)[0]:  # until the last frame has ended
            os.read(terminal, 2**20)
        start = time.perf_counter()
        os.write(terminal, keys.encode())
        until_drawn(awaited)
        return time.perf_counter() - start

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), screen)
    with subprocess.Popen(
        [TASUKI, "--home", node.home, "desk"], env=ENVIRONMENT, **streams
    ) as desk:
        try:
            until_drawn(node.member.name)
            time.sleep(3)  # for whatever it loads behind its first frame
            yield answer
        finally:
            desk.kill()


def scans():
    names = [f"Scanned{number:02}" for number in range(SCANS)]
    said = {
        "kana": "やまだ はなこ",
        "birth": "19500401",
        "address": "八丈町三根341-1",
        "phone": "090-0000-0001",
    }
    with new_town() as town:
        shelter = filled_shelter(town, ON_THE_ROLL)
        codes = [pass_of(town.hq, *admit(town.hq, name, **said)) for name in names]
        with open_desk(shelter) as answer:
            seconds = [
                answer(f"{code}\r", f"in: {name}") for name, code in zip(names, codes, strict=True)
            ]
        for code in codes:
            assert people_table.get(shelter, scanning.read(shelter, code)[0].id).present
    work = f"a pass of {len(codes[0])} characters stored and shown, {ON_THE_ROLL:,} on the roll"
    judge_times(work, seconds, 0.1, by=statistics.median)


def keystrokes():
    seconds, searching = [], []
    with new_town() as town, open_desk(shelter := filled_shelter(town, SEARCHED)) as answer:
        for query in QUERIES:
            for end, key in enumerate(query, start=1):
                if key == " ":
                    answer(key, "")
                else:
                    seconds.append(answer(key, f"new: {query[:end]}"))
                    searching.append(meters.seconds_of(finding.matching, shelter, query[:end], 30))
            answer("\x15", "")
    print(f"the search itself takes {min(searching) * 1000:.0f} to {max(searching) * 1000:.0f} ms")
    work = f"a keystroke of search among {SEARCHED:,} people drawn"
    judge_times(work, seconds, 0.05, by=statistics.median)
