"""The terminal UI, driven without a terminal."""

import asyncio
import functools

from textual.widgets import Static

from kit.tui.app import Desk


def at_the_desk(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


def desk(node, language="en"):
    return Desk(node, language).run_test(size=(80, 24))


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
