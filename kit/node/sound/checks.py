"""What `doctor` asks of the speaker and the FM relay."""

import shutil
from contextlib import closing

from kit.devices.sound_card import address_of
from kit.devices.streams import addresses
from kit.node import settings
from kit.node.exchange import activity
from kit.node.home import Node
from kit.node.settings.sound import Fm, Output
from kit.node.sound import faults, services
from kit.words import Phrase, Refusal, phrase


def look(node: Node, name: faults.Name, wanted: Output) -> Phrase | None:
    """It makes no sound, and keys nothing."""
    if not wanted.output:
        return phrase("sound.no_speaker", file=node.home / settings.FILE)
    services.check(wanted.output)
    command = addresses.sink(address_of(wanted.output, 0))
    assert isinstance(command, addresses.Command)
    program = addresses.expanded(command.words[0])
    if not shutil.which(node.home / program if "/" in program else program):
        raise Refusal("stream.program_missing", program=program)
    if activity.read(node.home) is None:
        _play(node, wanted, is_audible=False)
    for it in faults.read(node):
        if it.name == name and it.cause:
            raise Refusal.of(it.cause)
    is_unannounced = isinstance(wanted, Fm) and not wanted.megahertz
    return phrase("sound.fm_unannounced") if is_unannounced else None


def exercise(node: Node, wanted: Output) -> None:
    """A chime, as loud as a notice would be."""
    services.check(wanted.output)
    _play(node, wanted, is_audible=True)


def _play(node: Node, wanted: Output, *, is_audible: bool) -> None:
    from kit.node.sound import fm, playing

    # A running relay holds the key, and is heard by anyone who tunes in.
    keyed = wanted if isinstance(wanted, Fm) and activity.read(node.home) is None else Fm()
    with (
        closing(fm.Key(keyed)) as key,
        playing.opened(node, wanted.output) as card,
    ):
        key.set(False)
        if is_audible:
            with key.held(card, lambda: False):
                playing.play(card, playing.chime(wanted.volume), lambda: False)
        playing.play(card, playing.quiet(playing.TRIAL_SECONDS), lambda: False)
