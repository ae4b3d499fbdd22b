"""The check-in desk, from the first key that a terminal sends to the frame that answers it."""

import fcntl
import os
import select
import statistics
import struct
import subprocess
import tempfile
import termios
import time
from contextlib import contextmanager
from pathlib import Path

from kit.node import clock, people_table, scanning, writing
from kit.roll import events, people
from tests import residents
from tests.command import ENVIRONMENT, TASUKI
from tests.town import Town, admit, pass_of

SCANS = 40
QUERIES = ("satou hana", "たかはし", "鈴木 一", "watanabe", "zzqx")


def fill(node, count):
    everyone = list(residents.residents(count, seed=1))
    for start in range(0, count, 250):
        with writing.pen(node) as pen:
            for details in everyone[start : start + 250]:
                pen.write(events.REGISTERED, person := people.new_id(), details=details)
                pen.write(events.ARRIVED, person)


@contextmanager
def open_desk(node):
    """Yields a function that types, and times the wait for some text to be drawn."""
    terminal, screen = os.openpty()
    fcntl.ioctl(screen, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))

    def answer(keys, awaited):
        while select.select([terminal], [], [], 0.3)[0]:  # until the last frame has ended
            os.read(terminal, 2**20)
        start, drawn = time.perf_counter(), b""
        os.write(terminal, keys.encode())
        while awaited.encode() not in drawn:
            assert select.select([terminal], [], [], 30)[0], f"never drawn: {awaited}"
            drawn += os.read(terminal, 2**20)
        return time.perf_counter() - start

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), screen)
    with subprocess.Popen(
        [TASUKI, "--home", node.home, "desk"], env=ENVIRONMENT, **streams
    ) as desk:
        try:
            time.sleep(4)
            yield answer
        finally:
            desk.kill()


def report(work, seconds, target):
    median, worst = statistics.median(seconds), max(seconds)
    verdict = "met" if median < target else "MISSED"
    print(f"{work}: median {median:.3f} s, worst {worst:.3f} s; {target} s is {verdict}")


def scans(town):
    fill(shelter := town.add("shelter", "五千人"), 5000)
    names = [f"Scanned{number:02}" for number in range(SCANS)]
    said = {
        "kana": "やまだ はなこ",
        "birth": "19500401",
        "address": "八丈町三根341-1",
        "phone": "090-0000-0001",
    }
    codes = [pass_of(town.hq, *admit(town.hq, name, **said)) for name in names]
    with open_desk(shelter) as answer:
        seconds = [
            answer(f"{code}\r", f"in: {name}") for name, code in zip(names, codes, strict=True)
        ]
    assert all(people_table.get(shelter, scanning.read(shelter, it)[0].id).present for it in codes)
    report(
        f"scan of {len(codes[0])} characters, to stored and shown, 5,000 on the roll", seconds, 0.1
    )


def keystrokes(town):
    fill(shelter := town.add("shelter", "三万五千人"), 35_040)
    seconds = []
    with open_desk(shelter) as answer:
        for query in QUERIES:
            for end, key in enumerate(query, start=1):
                if key == " ":
                    answer(key, "")
                else:
                    seconds.append(answer(key, f"new: {query[:end]}"))
            answer("\x15", "")
    report("keystroke of search, to the list drawn, 35,040 people", seconds, 0.05)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        town = Town(Path(folder), make_clock=lambda *_: clock.system_clock)
        scans(town)
        keystrokes(town)
        town.close()
