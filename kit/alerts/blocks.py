"""A CAP alert may say several things, each for its own places and time. These pick what holds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from kit.alerts import grades
from kit.alerts.locality import Locality
from kit.alerts.message import Block, Message, Wording


def told_by(message: Message, blocks: Iterable[Block]) -> Message:
    """The message with the words, grade and places of these blocks, the gravest leading."""
    ordered = sorted(blocks, key=lambda block: grades.gravity(block.grade))
    wordings = _by_language(block.wording for block in ordered)
    first = next((it for it in wordings if it.language.lower().startswith("ja")), wordings[0])
    ends = [block.end for block in ordered]
    return replace(
        message,
        language=first.language,
        title=first.title,
        headline=first.title,
        text="\n".join(filter(None, (first.text, *first.details))),
        grade=ordered[0].grade,
        # With no Japanese area code, it is for the town whose HQ imports it.
        regions=tuple(dict.fromkeys(it for block in ordered for it in block.regions)) or None,
        valid_until=max(filter(None, ends)) if all(ends) else None,
        wordings=wordings,
    )


def here_and_now(message: Message, locality: Locality, at: datetime) -> Message:
    """Without the blocks for other places, nor those that have ended while others go on."""
    if not message.blocks:
        return message
    theirs = [
        it for it in message.blocks if it.regions and not any(map(locality.holds, it.regions))
    ]

    def is_theirs(block: Block) -> bool:
        # One with no area code may be the translation of another town's.
        language = block.wording.language
        twins = (it for it in theirs if it.grade == block.grade and it.wording.language != language)
        return block in theirs if block.regions else any(twins)

    ours = [block for block in message.blocks if not is_theirs(block)]
    if theirs and not any(block.regions for block in ours):
        return message
    return told_by(message, [it for it in ours if it.end is None or at < it.end] or ours)


def _by_language(wordings: Iterable[Wording]) -> tuple[Wording, ...]:
    by_language = defaultdict(list)
    for wording in wordings:
        by_language[wording.language].append(wording)
    merged = []
    for language, (first, *rest) in by_language.items():
        others = (line for it in rest for line in (it.title, it.text, *it.details))
        details = dict.fromkeys(filter(None, (*first.details, *others)))
        merged.append(Wording(language, first.title, first.text, tuple(details)))
    return tuple(merged)
