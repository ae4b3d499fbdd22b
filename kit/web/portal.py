"""The captive portal: a phone that joins the Wi-Fi tests for the internet, and gets our page."""

import ipaddress
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from kit.web import phone
from kit.web.site import Site

PROBES = (
    "/generate_204", "/gen_204",  # Android, ChromeOS
    "/hotspot-detect.html", "/library/test/success.html",  # Apple
    "/connecttest.txt", "/ncsi.txt", "/redirect",  # Windows
    "/canonical.html", "/success.txt",  # Firefox
    "/check_network_status.txt",  # NetworkManager
)  # fmt: skip


def routes(site: Site) -> list[Route]:
    async def probe(request: Request) -> Response:
        return RedirectResponse(site.url_for(request), 302)

    return [Route(path, probe) for path in PROBES]


def not_found(site: Site) -> Callable[[Request, Exception], Awaitable[Response]]:
    async def answer(request: Request, _: Exception) -> Response:
        home = site.url_for(request)
        if request.method == "GET" and _is_for_the_internet(request.headers.get("host", ""), home):
            return RedirectResponse(home, 302)
        return phone.apology(site, request, "page.not_found", 404)

    return answer


def _is_for_the_internet(host: str, home: str) -> bool:
    """Each maker has probes of its own, and the access point sends every name here."""
    name = host.lower().removeprefix("[").partition("]")[0]
    name = name if host.startswith("[") else name.partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return "." in name and not name.endswith(".local") and name != urlsplit(home).hostname
    return False
