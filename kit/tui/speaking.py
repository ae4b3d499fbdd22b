"""Speech for a message that the desk has just sent, made while staff go on working."""

from typing import Any

from textual.app import App

from kit.node.home import Node, open_home
from kit.node.messaging.in_force import Alert
from kit.words import Language
from kit.words.typed import printable


def follow(app: App[Any], node: Node, sent: Alert, language: Language) -> None:
    def work() -> None:
        from kit.node.sound import voicing

        with open_home(node.home, read_clock=node.read_clock) as own:
            voiced = voicing.follow_with_speech(own, sent)
        for caution in voiced.cautions:
            app.notify(printable(caution.say(language)), severity="warning", markup=False)
        if voiced.news:
            app.notify(voiced.news.say(language), markup=False)

    app.run_worker(work, group="speech", thread=True, exit_on_error=False)
