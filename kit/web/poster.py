"""The wall poster: how to reach the pages and the radio, for when the television is off."""

import ipaddress
import socket
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from kit.alerts.phrasebook import JAPANESE, nearest_language
from kit.devices import qr
from kit.node import settings
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.rolls import printing, writing
from kit.node.settings import Settings
from kit.web import addresses
from kit.web.signage import wifi_code
from kit.words import Phrase, Refusal, phrase


def save(node: Node, path: Path) -> list[Phrase]:
    """Returns what the operator must know: what was left out, and what may not work."""
    writing.require_roll(node)
    chosen, file = settings.load(node.home), node.home / settings.FILE
    wifi, web = chosen.wifi, chosen.web
    host, port = settings.parse_address(web.address)
    url = addresses.for_phones_at(host, port, web)
    is_reachable = _can_be_opened_elsewhere(url)
    megahertz = chosen.fm.megahertz if chosen.fm.output else None
    if not (wifi.name or is_reachable or megahertz):
        raise Refusal("poster.empty", url=url, file=file)

    book, languages = in_force.phrasebook(node), _languages(chosen)
    printing.save_page(
        path,
        "poster.html",
        town=node.roster.town.name,
        name=node.member.name,
        say=lambda key: {it: book.say(key, it) for it in languages},
        picture=qr.svg,
        wifi=wifi,
        wifi_code=wifi_code(wifi),
        url=url if is_reachable else "",
        has_checkin=web.checkin,
        megahertz=megahertz,
    )

    remarks = [] if wifi.name else [phrase("poster.no_wifi", file=file)]
    if not is_reachable:
        remarks.append(phrase("poster.unreachable", url=url, file=file))
    elif not web.url and urlsplit(url).hostname != host.lower():
        remarks.append(phrase("poster.guessed", url=url, file=file))
    elif _is_loopback(host):
        remarks.append(phrase("poster.served_to_itself", url=url, address=web.address, file=file))
    if not web.checkin:
        remarks.append(phrase("poster.no_checkin", file=file))
    if not megahertz:
        remarks.append(phrase("poster.no_fm", file=file))
    return remarks


def _languages(chosen: Settings) -> list[str]:
    wanted = (nearest_language(it) or JAPANESE for it in chosen.signage.languages)
    return list(dict.fromkeys((JAPANESE, *wanted)))


def _can_be_opened_elsewhere(url: str) -> bool:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError:
        return False
    if not host or port == 0 or _is_loopback(host):  # port 0 is a different one at each start
        return False
    address = _as_address(host)
    return not (address and address.is_unspecified)


def _is_loopback(host: str) -> bool:
    if address := _as_address(host):
        return address.is_loopback
    return "localhost" in host.lower().split(".")


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """As a browser reads it, for which 127.1 and 0 are addresses too. No name is looked up."""
    with suppress(OSError, ValueError):
        return ipaddress.IPv4Address(socket.inet_aton(host))
    with suppress(ValueError):
        address = ipaddress.IPv6Address(host)
        return address.ipv4_mapped or address
    return None
