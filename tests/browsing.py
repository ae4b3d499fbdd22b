"""Judging a page that is open in Chromium."""

import urllib.error
import urllib.request
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, sync_playwright

from kit.devices import qr
from tests import needs
from tests.command import eventually

TELEVISIONS = [(1280, 720), (3840, 2160), (1080, 1920)]
PHONE = (360, 640)
_WCAG_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]


def wcag_faults(page):
    options = {"runOnly": {"type": "tag", "values": _WCAG_AA}, "resultTypes": ["violations"]}
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    violations = page.evaluate("async it => (await axe.run(it)).violations", options)
    return [(it["id"], node["html"]) for it in violations for node in it["nodes"]]


def codes_on(page, **options):
    """The QR codes in a screenshot, which cannot be taken before a new page's first frame."""

    def screenshot():
        try:
            return page.screenshot(**options)
        except Error as error:
            if "Unable to capture screenshot" not in error.message:
                raise

    return qr.read(eventually(screenshot))


def resize(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})


class _StayPut(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_):
        return None


def fetch(url, data=None, method=None, **headers):
    """The status, the headers and the body. It follows no redirect, and uses no proxy."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), _StayPut)
    named = {name.replace("_", "-"): it for name, it in headers.items()}
    try:
        response = opener.open(urllib.request.Request(url, data, named, method=method), timeout=60)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, response.headers, response.read()


def watch(page):
    """The hosts that it asks, and the errors that it meets, from now on."""
    hosts, errors = set(), []
    page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
    page.on("pageerror", errors.append)
    page.on("console", lambda said: said.type == "error" and errors.append(said.text))
    return hosts, errors


def launch(playwright, program="chromium"):
    """A Chromium that can reach nothing but this machine."""
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    return playwright.chromium.launch(
        executable_path=needs.program(program, program),
        # The shell has no language of its own, and the whole browser takes the machine's.
        args=["--disable-quic", only_loopback, "--accept-lang=en-US,en"],
    )


@contextmanager
def launched(program):
    needs.program(program, program)  # first: Playwright needs libraries that it brings
    with sync_playwright() as playwright, closing(launch(playwright, program)) as browser:
        yield browser
