"""From HQ's call to the pages of a running shelter: a television, a crowd of phones, a flood."""

import asyncio
import multiprocessing
import resource
import selectors
import socket
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from playwright.sync_api import sync_playwright

from kit import node as api
from kit.alerts.phrasebook import LANGUAGES
from kit.node import clock
from tests import browsing
from tests.bench.desk import fill
from tests.command import Running
from tests.town import Town, update
from tests.web.scenes import order, post

ROUNDS, PHONES, FLOODERS = 20, 1000, 50
# The time of the frame after the one in which the text is laid out.
WATCH = """(text) => { window.painted = new Promise((done) => {
  const look = () => document.body.textContent.includes(text)
    ? requestAnimationFrame(() => setTimeout(() => done(Date.now() / 1000)))
    : document.addEventListener("drawn", look, { once: true });
  look();
}); }"""


def report(what, seconds, target):
    verdict = "met" if max(seconds) < target else "MISSED"
    median = statistics.median(seconds)
    print(f"{what}: median {median:.3f} s, worst {max(seconds):.3f} s; {target} s is {verdict}")


def to_the_screen(screen, write, deliver):
    seconds = []
    for _ in range(ROUNDS):
        screen.evaluate(WATCH, write())
        start = time.time()
        deliver()
        seconds.append(screen.evaluate("window.painted") - start)
        time.sleep(0.3)
    return seconds


def to_the_phones(port, write, deliver):
    with ExitStack() as stack, selectors.DefaultSelector() as waiting:
        phones = []
        for number in range(PHONES):
            query = urlencode({"lang": LANGUAGES[number % 7]})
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
    print(f"phone page: {total / 1000:.1f} kB in {len(sizes)} answers; 50 kB is", end=" ")
    print("met" if total < 50_000 else "MISSED")
    phone.close()


def main(town, browser):
    hq, shelter, serial = town.hq, town.add("shelter", "三根小学校"), count()
    fill(shelter, 1000)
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
        (screen := browser.new_page(viewport={"width": 1920, "height": 1080})).goto(running.signage)
        report("to the screen", to_the_screen(screen, write, deliver), 0.3)
        report(f"to the last of {PHONES} phones", to_the_phones(port, write, deliver), 1)
        with flooding(port):
            report("to the screen, in a flood", to_the_screen(screen, write, deliver), 0.3)


if __name__ == "__main__":
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        chromium = browsing.launch(playwright)
        main(live := Town(Path(folder), make_clock=lambda *_: clock.system_clock), chromium)
        live.close()
