"""From a message's arrival to the first sound, and what an idle shelter costs."""

import os
import random
import select
import time
import urllib.request

from kit import node as api
from kit.node import settings
from kit.node.sound import history, studio
from kit.outputs import performing
from tests.bench import meters
from tests.bench.stage import filled_shelter, new_town, sized
from tests.bench.targets import judge, judge_times
from tests.command import Running, eventually
from tests.town import send, telegram
from tests.web.scenes import post

ROUNDS, IDLE_SECONDS, PEOPLE = sized((12, 40, 1000), (3, 2, 10))
IDLE_SHARE, IDLE_MEGABYTES = 0.01, 150
# The pipe takes the silence before a sound at once. A card plays it, and has a buffer too.
CARD_SECONDS = performing.LEAD + 0.1
NO_PROXY = urllib.request.ProxyHandler({})


def idle(what, pid):
    share, megabytes = meters.idle_cost(pid, IDLE_SECONDS)
    judge(
        f"an idle shelter {what} takes under {IDLE_SHARE:.0%} of a core and {IDLE_MEGABYTES} MB",
        f"{share:.2%} and {megabytes:.0f} MB, over {IDLE_SECONDS} s",
        share < IDLE_SHARE and megabytes < IDLE_MEGABYTES,
    )


def measure(town):
    hq, shelter, card = town.hq, filled_shelter(town, PEOPLE), town.path()
    os.mkfifo(card)
    heard = os.open(card, os.O_RDWR)
    (shelter.home / settings.FILE).write_text(f"[speaker]\noutput = \"exec:sh -c 'cat > {card}'\"")
    post(shelter, "baths")

    def until_quiet():
        while select.select([heard], [], [], 2)[0]:
            os.read(heard, 1 << 16)

    with Running(shelter.home) as running:
        running.wait_until_up()
        seconds = []
        for number in range(ROUNDS):
            until_quiet()
            time.sleep(random.random())
            code = ("52", "51")[number % 2]
            file = town.export(town.issue(telegram({"320": code}, hq.now().wall)).message)
            start = time.time()
            api.receive_alert(shelter, file)
            while not any(os.read(heard, 960)):
                pass
            seconds.append(time.time() - start + CARD_SECONDS)
            history.silence(shelter)
        work = f"from arrival to the first sound, with {CARD_SECONDS:.2f} s added for a card"
        judge_times(work, seconds, 0.5)
        send(hq, "meals")
        town.carry(hq, shelter)
        until_quiet()
        print(f"with the voices loaded: {meters.cost(running.process.pid)[1]:.0f} MB")
        time.sleep(studio.UNLOAD_AFTER_MS / 1000)
        eventually(lambda: len(meters.family(running.process.pid)) == 1)
        idle("whose speaker has spoken", running.process.pid)
        with urllib.request.build_opener(NO_PROXY).open(f"{running.signage}/events"):
            idle("with a signage open too", running.process.pid)


def shelter():
    with new_town() as town:
        measure(town)
