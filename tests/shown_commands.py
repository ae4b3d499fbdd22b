"""The `tasuki` commands that a page of Markdown shows, and a way to run any of them."""

import re
import shlex

from markdown_it import MarkdownIt

from tests.command import Running, Terminal, tasuki

_COMMAND = re.compile(r"(?:^|[\s/;&|(])(tasuki +\S.*)")


def code_in(page):
    """Each line of each block, and each span, in order."""
    for token in MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8")):
        if token.type in ("fence", "code_block"):
            yield from token.content.replace("\\\n", " ").splitlines()
        yield from (it.content for it in token.children or () if it.type == "code_inline")


def command_in(code):
    found = _COMMAND.search(code)
    return found and shlex.join(shlex.split(found[1], comments=True))


def commands_in(page):
    return list(filter(None, map(command_in, code_in(page))))


def run(home, words, **options):
    """What it printed. One that lasts is started, seen to come up, and stopped."""
    match words:
        case ["run"]:
            with Running(home) as running:
                running.wait_until_up()
            return "".join(running.said)
        case ["desk"]:
            with Terminal("--home", home, "desk") as terminal:
                return terminal.read_until("Quit")
        case ["run" | "desk" | "demo", *_] | ["join", "--stick"]:
            raise AssertionError(f"teach this test to start and stop: {shlex.join(words)}")
    return tasuki("--home", home, *words, **options).stdout
