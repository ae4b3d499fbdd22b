"""The terminal UI, driven without a terminal."""

import asyncio
import functools

from textual.events import Key
from textual.widgets import Static

from kit.tui.app import Desk


def at_the_desk(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


def desk(node, language="en", **devices):
    return Desk(node, language, **devices).run_test(size=(80, 24))


def shown(pilot, selector="Static"):
    assert pilot.app.failure is None
    return "\n".join(
        str(it.content) for it in pilot.app.screen.query(selector).results(Static) if it.display
    )


def keys(pilot):
    return "".join(key for key in pilot.app.screen.active_bindings if len(key) == 1)


async def eventually_shown(pilot, text, selector="Static"):
    """The deadline only ends a test that has failed."""
    async with asyncio.timeout(90):
        while text not in shown(pilot, selector):
            await pilot.pause(0.05)


async def typing(pilot, *strokes):
    """All at once, as a scanner or a quick typist does. <name> is a key, and the rest is text."""
    for stroke in strokes:
        if stroke.startswith("<"):
            pilot.app.post_message(Key(stroke[1:-1], "\r" if stroke == "<enter>" else None))
        else:
            for character in stroke:
                pilot.app.post_message(Key("space" if character == " " else character, character))
    await pilot.pause()
    async with asyncio.timeout(90):
        while not pilot.app.typeahead.is_idle:
            await pilot.pause(0.01)
    await pilot.pause()


async def confirm_scan(pilot):
    await pilot.pause(0.25)  # an Enter any sooner is the scanner's
    await typing(pilot, "<enter>")


def screen_text(pilot):
    """As it is drawn, so nothing that is cut off or out of sight."""
    assert pilot.app.failure is None
    strips = pilot.app.screen._compositor.render_strips()
    return "\n".join(strip.text for strip in strips).replace("\u00a0", " ")


async def eventually_drawn(pilot, text):
    async with asyncio.timeout(90):
        while text not in screen_text(pilot):
            await pilot.pause(0.05)
