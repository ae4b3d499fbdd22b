"""The main work at a usual size and at ten times it: CPU time, and the memory that it adds.

Every step is a fork of one warm process, as a command is a process of its own, so no step gains
from another's caches.
"""

import csv
import gc
import multiprocessing
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import chdir, nullcontext
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import openpyxl  # noqa: F401  loading is no part of the work

import kit.trust.xml_signatures  # noqa: F401
from kit import node as api
from kit.node import clock, settings
from kit.node.air import sending, tuning
from kit.node.answering import answer_tallies, answers, questions
from kit.node.drilling import drill_rolls, drills
from kit.node.exchange import duties, parcels
from kit.node.membership import backups, batch_enrolment
from kit.node.places.situation import Watch
from kit.node.rolls import finding, joining, roll_files
from kit.node.routing.dispatch import Dispatcher
from tests import residents
from tests.bench import meters
from tests.bench.stage import sized
from tests.bench.targets import judge
from tests.town import send, telegram

FACTOR, ROUNDS = 10, sized(2, 1)
# Work on everything may take a little over ten times as long. One action should not notice.
ALL, ONE = 12, 3
# Less than these is noise.
LEAST_SECONDS, LEAST_MEGABYTES = 0.02, 4


@dataclass(frozen=True)
class Step:
    name: str  # empty if it only prepares
    home: str
    work: Callable
    most: int = ALL


def prepare(home, work):
    return Step("", home, work)


def found_town(_):
    with api.init_home(Path("hq"), "八丈町", "134015", tsunami_regions=["320"]) as hq:
        for role in ("shelter", "ferry", "gateway"):
            api.enrol(hq, role, role, Path(f"{role}.join"))
            api.join_home(Path(role), Path(f"{role}.join")).close()
        sync(hq)
    with api.open_home(Path("shelter")) as shelter:
        sync(shelter)


def sync(node):
    assert api.sync_folder(node, Path("stick")).refused == ()


def write_roll(count):
    with Path("roll.csv").open("w", encoding="utf-8", newline="") as file:
        people = residents.residents(count, seed=1)
        rows = ((it.name, it.kana, it.birth, it.address, it.phone, "はい") for it in people)
        headings = ("氏名", "ふりがな", "生年月日", "住所", "電話", "consent")
        csv.writer(file).writerows([headings, *rows])


def import_roll(node, **options):
    roll_files.import_people(node, Path("roll.csv"), **options)


def export(ending):
    def work(node):
        assert roll_files.export_people(node, Path(f"out.{ending}"))

    return work


def repeated(work, times=20):
    return lambda node: [work(node) for _ in range(times)]


def answering(when=""):
    """The first answer reads, once, whatever has been stored since the last."""
    yield Step(f"answer a contact{when}", "hq", duties.answer)
    yield Step(f"20 more answers{when}", "hq", repeated(duties.answer), ONE)


def in_one_commit(work, times):
    def all_of_them(node):
        with node.transaction():
            repeated(work, times)(node)

    return all_of_them


def check_in(node):
    api.check_in(node, "見本 太郎")


def take_parcel(node):
    parcels.take(node, Path("parcel").read_bytes())


def mux(hq):
    wanted = settings.Broadcast("air.ts")
    assert sending.send(hq, wanted, None, Path(), threading.Event(), print).has_turned


def receive(node):
    tuner = settings.Tuner("air.ts")
    follower = tuning.Follower(node, tuner, Path(), threading.Event(), lambda said: None)
    assert follower.run(is_kept=False).messages


def dispatch_for_a_minute(hq):
    start, dispatcher = hq.read_clock(), Dispatcher(hq, ["gateway"])
    for ms in range(0, 60_000, 50):
        now = clock.Reading(start.unix_ms + ms, replace(start.uptime, ms=start.uptime.ms + ms))
        hq.read_clock = lambda now=now: now
        assert dispatcher.step()


def a_roll(count):
    yield prepare("", lambda _: write_roll(count))
    yield Step("import a roll", "shelter", import_roll)
    yield Step("list it", "shelter", api.list_people)
    for ending in ("csv", "xlsx", "xml"):
        yield Step(f"export it as {ending}", "shelter", export(ending))
    yield Step("20 searches", "shelter", repeated(lambda it: finding.matching(it, "さと", 30)))
    yield Step("20 check-ins", "shelter", repeated(check_in), ONE)
    yield Step("write it to a stick", "shelter", sync)
    yield Step("merge it at HQ", "hq", sync)
    yield Step("find duplicates", "hq", joining.list_duplicates)
    yield Step("status", "hq", api.read_status)
    yield Step("the board", "hq", lambda hq: Watch().look(hq))
    yield Step("back up", "hq", lambda hq: backups.back_up(hq, Path("backup"), "a passphrase"))
    yield Step(
        "restore", "", lambda _: backups.restore(Path("new"), Path("backup"), "a passphrase")
    )


def single_check_ins(count):
    yield Step("check them in", "shelter", in_one_commit(check_in, count))
    yield Step("status", "shelter", api.read_status)
    yield Step("write a stick", "shelter", sync)
    yield Step("a sync with no news", "shelter", sync)
    yield Step(
        "write a phone's file", "shelter", lambda it: Path("parcel").write_bytes(parcels.pack(it))
    )
    yield Step("take that file", "ferry", take_parcel)
    yield Step("merge and sign for them", "hq", sync)
    yield Step("take HQ's receipts", "shelter", sync)
    yield from answering()


def import_telegrams(count, are_one_document):
    def work(hq):
        first = hq.now().wall - timedelta(seconds=count)
        for number in range(count):
            at, event = first + timedelta(seconds=number), "1" if are_one_document else number
            Path("telegram.xml").write_bytes(telegram({"320": "51"}, at, event=event))
            api.import_alerts(hq, Path("telegram.xml"))

    return work


def list_all(node):
    assert api.list_alerts(node, everything=True)


def messages(count):
    yield Step("import them", "hq", import_telegrams(count, are_one_document=False))
    yield Step("list them", "hq", list_all)
    yield Step("send a notice", "hq", lambda hq: api.send_notice(hq, "給水", "三時から"))
    yield Step("status", "hq", api.read_status)
    yield Step("the board", "hq", lambda hq: Watch().look(hq))
    yield Step("write a stick", "hq", sync)
    yield Step("take that stick", "ferry", sync)
    yield Step("mux one turn", "hq", mux)
    yield Step("receive that turn", "shelter", receive)
    yield Step("a minute of dispatching", "hq", dispatch_for_a_minute)


def revisions(count):
    yield Step("import them", "hq", import_telegrams(count, are_one_document=True))
    yield Step("list them", "hq", list_all)
    yield Step("write a stick", "hq", sync)
    yield Step("mux one turn", "hq", mux)


def a_roster(count):
    def enrol(hq):
        rows = "".join(f"避難所{number}\n" for number in range(count))
        Path("list.csv").write_text(f"名称\n{rows}", "utf-8")
        done = batch_enrolment.enrol_list(
            hq, Path("list.csv"), batch_enrolment.Order(Path("joins"))
        )
        assert len(done.files) == count

    yield Step("enrol them from a list", "hq", enrol)
    yield Step("enrol one more", "hq", lambda hq: api.enrol(hq, "ferry", "車", Path("more.join")))
    yield Step("write a stick", "hq", sync)
    yield Step("take that stick", "shelter", sync)
    yield Step("status", "hq", api.read_status)
    yield Step("the board", "hq", lambda hq: Watch().look(hq))
    yield Step("20 check-ins", "shelter", repeated(check_in))
    yield Step("a minute of dispatching", "hq", dispatch_for_a_minute)


def a_drill(count):
    yield prepare("", lambda _: write_roll(count))
    yield prepare("hq", lambda hq: import_roll(hq, register=True))
    yield Step("start it, on that register", "hq", drills.start)
    yield Step("20 check-ins", "hq", repeated(check_in), ONE)
    yield from answering()
    yield Step("check them all in", "hq", import_roll)
    yield Step("end it", "hq", drills.end)
    yield Step("status", "hq", api.read_status)
    yield from answering(", after it")
    yield Step("find that all were real", "hq", drill_rolls.to_real)


def many_answers(count):
    def answer(node):
        question = questions.find(node, None)
        in_one_commit(lambda _: answers.answer(node, question, "help"), count)(node)

    yield prepare("hq", lambda hq: (send(hq, "question"), sync(hq)))
    yield prepare("shelter", sync)
    yield Step("take them", "shelter", answer)
    yield prepare("shelter", sync)
    yield Step("merge them at HQ", "hq", sync)
    yield Step("tally them", "hq", lambda hq: answer_tallies.results(hq, questions.find(hq, None)))
    yield Step("list the calls", "hq", answers.list_calls)


# Each with its usual size, and what that counts.
STORIES = {
    a_roll: (3000, "people"),
    single_check_ins: (1000, "check-ins"),
    messages: (50, "messages"),
    revisions: (30, "revisions"),
    a_roster: (50, "shelters"),
    a_drill: (1000, "in a drill"),
    many_answers: (300, "answers"),
}


def measure(step):
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts from here
    before, start = meters.megabytes("VmRSS"), time.process_time()
    with api.open_home(Path(step.home)) if step.home else nullcontext() as node:
        step.work(node)
    return time.process_time() - start, meters.megabytes("VmHWM") - before


def in_a_fork(step):
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=lambda: theirs.send(measure(step)))
    child.start()
    child.join()
    if child.exitcode:
        sys.exit(f"this step failed: {step.name}")
    return ours.recv()


def play(story, size):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        in_a_fork(prepare("", found_town))
        # Forking and opening a home cost the same at any size, and would flatter every ratio.
        idle, _ = min(in_a_fork(prepare("hq", lambda hq: None)) for _ in range(3))
        costs = [(step, *in_a_fork(step)) for step in story(size)]
    return [(step, (max(0, seconds - idle), peak)) for step, seconds, peak in costs if step.name]


def best_of_rounds(story, size):
    """Each step with its least costs at both sizes. They take turns, as busy spells come and go."""
    rounds = [(play(story, size), play(story, size * FACTOR)) for _ in range(ROUNDS)]
    usual, large = ([*map(least, zip(*it, strict=True))] for it in zip(*rounds, strict=True))
    return list(zip(usual, large, strict=True))


def least(samples):
    steps, costs = zip(*samples, strict=True)
    return steps[0], [min(it) for it in zip(*costs, strict=True)]


def tenfold():
    gc.freeze()  # or each fork would copy every page that the collector visits
    for story, (size, unit) in STORIES.items():
        size, missed = sized(size, 2), []
        print(f"\n| {size:,} {unit} | seconds | at ten times | ratio | MB | at ten times | ratio |")
        print("|---" * 7 + "|")
        steps = best_of_rounds(story, size)
        for (step, usual), (_, large) in steps:
            slower = large[0] / max(usual[0], LEAST_SECONDS)
            larger = large[1] / max(usual[1], LEAST_MEGABYTES)
            print(
                f"| {step.name} | {usual[0]:.2f} | {large[0]:.2f} | {slower:.1f}"
                f" | {usual[1]:.0f} | {large[1]:.0f} | {larger:.1f} |"
            )
            if (worst := max(slower, larger)) > step.most:
                missed.append(f"{step.name} takes {worst:.1f} times, over {step.most}")
        judge(
            f"at ten times {size:,} {unit}, time and memory grow no faster than the work",
            "; ".join(missed) or f"true of all {len(steps)} steps",
            not missed,
        )
