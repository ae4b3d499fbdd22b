"""What brings messages and passes in: tuners, feeds, scanners and cameras."""

import os
import threading
from contextlib import closing

from kit.devices import streams
from kit.node import files, settings
from kit.node.air import health
from kit.node.home import Node
from kit.node.settings import Feed, Tuner
from kit.words import Phrase, Refusal, phrase


def look_at_tuner(node: Node, tuner: Tuner) -> Phrase | None:
    """By opening it, so only while `tasuki run` is not: a tuner cannot be opened twice."""
    from kit.broadcast.probe import Probe  # slow to import
    from kit.node.air import probing

    known = health.Gauge(node, "tuner", tuner.source).record.channel
    channel = known if known in tuner.scanned else tuner.scanned[0]
    if tuner.source == "-" or (len(tuner.scanned) > 1 and channel != known):
        return phrase("doctor.needs_run")

    def has_our_town(found: Probe) -> bool:
        return any(tsi == int(node.roster.town.area) for _, tsi in found.sessions)

    address, stop = tuner.source.replace(settings.CHANNEL, channel or ""), threading.Event()
    found = probing.probe(address, probing.LIVE_SECONDS, stop, folder=node.home, until=has_our_town)
    if has_our_town(found):
        return None
    return phrase("doctor.not_on_air", source=streams.shown(address))


def look_at_scanner(device: str, baud: int) -> None:
    from kit.devices import scanner

    try:
        with closing(scanner.opened(device, baud)):
            pass
    except Refusal as refusal:
        if refusal.phrase.key != "device.busy":  # as it is while the desk is open
            raise


def look_at_camera(device: str) -> None:
    from kit.devices import camera

    camera.check(device)


def look_at_feed(node: Node, feed: Feed) -> Phrase | None:
    """A line is left alone: what a receiver sent to this look would be lost."""
    if "://" in feed.source:
        return phrase("doctor.needs_run")
    with os.scandir(node.home / files.typed_path(feed.source)):
        return None
