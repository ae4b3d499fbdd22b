"""From HQ's call to the pages of a running shelter: a television, a crowd of phones, a flood."""

import asyncio
import multiprocessing
import selectors
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import count
from urllib.parse import urlencode, urlsplit

from playwright.sync_api import sync_playwright

from kit import node as api
from kit.alerts.phrasebook import LANGUAGES
from tests import browsing
from tests.bench.stage import allow_many_files, filled_shelter, new_town, sized, television
from tests.bench.targets import judge, judge_times
from tests.command import Running
from tests.town import update
from tests.web.scenes import order, post

ROUNDS, PEOPLE, PHONES, FLOODERS = sized((20, 1000, 1000, 50), (2, 10, 14, 2))


def to_the_screen(seconds_until_shown, write, deliver):
    seconds = []
    for _ in range(ROUNDS):
        seconds.append(seconds_until_shown(write(), deliver))
        time.sleep(0.3)
    return seconds


def to_the_phones(port, write, deliver):
    with ExitStack() as stack, selectors.DefaultSelector() as waiting:
        phones = []
        for number in range(PHONES):
            query = urlencode({"lang": LANGUAGES[number % len(LANGUAGES)]})
            phones.append(stack.enter_context(socket.create_connection(("127.0.0.1", port))))
            phones[-1].sendall(f"GET /events?{query} HTTP/1.1\r\nHost: x\r\n\r\n".encode())

        def until_all_hear(text):
            heard = dict.fromkeys(phones, b"")
            for phone in phones:
                waiting.register(phone, selectors.EVENT_READ)
            while waiting.get_map():
                for key, _ in waiting.select():
                    heard[key.fileobj] += key.fileobj.recv(1 << 20)
                    if text.encode() in heard[key.fileobj]:
                        waiting.unregister(key.fileobj)

        until_all_hear("event: beat")
        seconds = []
        for _ in range(ROUNDS):
            text, start = write(), time.time()
            deliver()
            until_all_hear(text)
            seconds.append(time.time() - start)
            time.sleep(0.3)
    return seconds


def flood(port, answered):
    body = urlencode({f"name{n}": "見本 太郎" for n in range(1, 11)})
    head = "POST /checkin HTTP/1.1\r\nHost: x\r\nContent-Type: application/x-www-form-urlencoded"
    request = f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()

    async def keep_on(number):
        own = (f"127.0.1.{number + 1}", 0)
        reader, writer = await asyncio.open_connection("127.0.0.1", port, local_addr=own)
        while True:
            writer.write(request)
            await reader.readuntil(b"</html>")
            answered.value += 1

    async def together():
        await asyncio.gather(*map(keep_on, range(FLOODERS)))

    asyncio.run(together())


@contextmanager
def flooding(port):
    context = multiprocessing.get_context("spawn")
    answered, start = context.RawValue("q"), time.time()
    (process := context.Process(target=flood, args=(port, answered))).start()
    try:
        while answered.value < FLOODERS:
            assert process.is_alive()
            time.sleep(0.1)
        yield
        assert process.is_alive()
        print(f"  ({answered.value / (time.time() - start):.0f} forms a second were answered)")
    finally:
        process.kill()


def first_load(browser, url):
    phone, finished = browser.new_page(is_mobile=True, locale="ja"), []
    phone.on("requestfinished", lambda request: finished.append(request))
    phone.goto(url)
    sizes = [it.sizes() for it in finished]
    total = sum(it["responseBodySize"] + it["responseHeadersSize"] for it in sizes)
    measured = f"{total / 1000:.1f} kB with headers, in {len(sizes)} answers"
    judge("the phone page's first load is under 50 kB", measured, total < 50_000)
    phone.close()


def measure(town, browser):
    hq, shelter, serial = town.hq, filled_shelter(town, PEOPLE), count()
    for template in ("meals", "water", "baths"):
        post(shelter, template, time="18:00", place="gym")
    for template in ("medical", "charging", "power_cut"):
        api.send_draft(hq, api.draft_alert(hq, api.Request(template)))
    document = order(town, shelter).message.document_id
    town.carry(shelter, hq)

    def write():
        update(hq, document, text=(text := f"第{next(serial)}報です"))
        return text

    # Playwright holds this thread's event loop.
    with Running(shelter.home) as running, ThreadPoolExecutor(1) as aside:
        caller = aside.submit(api.open_home, hq.home).result()
        port, link = urlsplit(running.signage).port, running.port

        def deliver():
            aside.submit(api.sync_peer, caller, "127.0.0.1", link).result()

        deliver()
        first_load(browser, running.signage.removesuffix("signage"))
        screen = television(browser, running)
        judge_times("from HQ's call to the television", to_the_screen(screen, write, deliver), 0.3)
        seconds = to_the_phones(port, write, deliver)
        judge_times(f"from HQ's call to the last of {PHONES:,} phones", seconds, 1)
        with flooding(port):
            seconds = to_the_screen(screen, write, deliver)
        judge_times(f"to the television, while {FLOODERS} addresses flood it", seconds, 0.3)


def shelter():
    allow_many_files()
    with new_town() as town, sync_playwright() as playwright:
        measure(town, browsing.launch(playwright))
