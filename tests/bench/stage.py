"""What the benchmarks run on: a town on the real clock, its people, and a television."""

import os
import resource
import tempfile
import time
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from kit.node import clock
from kit.node.rolls import writing
from kit.roll import events, people
from tests import residents
from tests.town import Town

TINY = "TASUKI_BENCH_TINY"  # the variable that `--tiny` sets
# The time of the frame after the one in which the text is laid out.
WATCH = """(text) => { window.painted = new Promise((done) => {
  const look = () => document.body.textContent.includes(text)
    ? requestAnimationFrame(() => setTimeout(() => done(Date.now() / 1000)))
    : document.addEventListener("drawn", look, { once: true });
  look();
}); }"""


def sized(full, tiny):
    return tiny if os.environ.get(TINY) else full


def allow_many_files():
    """A thousand phones, or homes, need more than a shell usually allows."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def town_in(folder, **options):
    return closing(Town(folder, make_clock=lambda *_: clock.system_clock, **options))


@contextmanager
def new_town(**options):
    with tempfile.TemporaryDirectory() as folder, town_in(Path(folder), **options) as town:
        yield town


def write_arrival(pen, details):
    pen.write(events.REGISTERED, person := people.new_id(), details=details)
    pen.write(events.ARRIVED, person)


def filled_shelter(town, count):
    shelter, everyone = town.add("shelter", "三根小学校"), iter(residents.residents(count, seed=1))
    while some := list(islice(everyone, 250)):
        with writing.pen(shelter) as pen:
            for details in some:
                write_arrival(pen, details)
    return shelter


def television(browser, running):
    """Returns a function that times some work until the text that it sends is on the screen."""
    screen = browser.new_page(viewport={"width": 1920, "height": 1080})
    screen.goto(running.signage)

    def seconds_until_shown(text, work):
        screen.evaluate(WATCH, text)
        start = time.time()
        work()
        return screen.evaluate("window.painted") - start

    return seconds_until_shown
