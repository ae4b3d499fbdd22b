"""Starting the speaker and the FM relay. A node that has neither loads no numpy."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager

from kit.devices.streams import addresses
from kit.node import keeping
from kit.node.home import Node
from kit.node.settings import Settings
from kit.node.sound import faults
from kit.words import Refusal, Tell


def running(node: Node, wanted: Settings, tell: Tell) -> AbstractContextManager[None]:
    stop, jobs = threading.Event(), dict[faults.Name, Callable[[Node], None]]()
    if wanted.speaker.output:
        from kit.node.sound.speaker import Speaker

        check(wanted.speaker.output)
        jobs["speaker"] = lambda own: Speaker(own, wanted, stop, tell).run()
    if wanted.fm.output:
        from kit.node.sound.fm import Relay

        check(wanted.fm.output)
        jobs["fm"] = lambda own: Relay(own, wanted, stop, tell).run()
    faults.begin(node, list(jobs))
    return keeping.beside(node, jobs.values(), stop, tell)


def check(output: str) -> None:
    """A bare name, such as `hw:1`, would be made a file, and would look like a card that works."""
    if not output.startswith("alsa:") and not isinstance(addresses.sink(output), addresses.Command):
        raise Refusal("sound.bad_output", output=output)
