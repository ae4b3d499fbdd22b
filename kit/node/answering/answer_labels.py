"""Short words for answers and calls, the same at a desk and in commands."""

from kit import words
from kit.node.answering.answer_tallies import Results, Row
from kit.node.answering.answers import Call
from kit.node.answering.questions import Question
from kit.roll.events import Reply
from kit.roll.replies import HELP
from kit.words import Language, Phrase, phrase

COUNTS = ("help", "evacuating", "staying", "anonymous", "silent")


def choice(answer: str) -> Phrase | str:
    """One from a later release is shown as it is stored."""
    return phrase(key) if words.exists(key := f"answers.count_{answer}") else answer


def caller(call: Call, language: Language) -> str:
    marks = {"answers.mark_drill": call.drill, "roll.mark": call.protected}
    name = call.name or phrase("answers.anonymous").say(language)
    return " ".join([*(phrase(key).say(language) for key, it in marks.items() if it), name])


def details(call: Call, language: Language) -> str:
    since = phrase("answers.since", answer=choice(call.answer)) if call.answer != HELP else None
    notes = (since, phrase("answers.by_radio") if call.by_radio else None)
    return "  ".join(
        filter(None, (call.district, call.text, *(it.say(language) for it in notes if it)))
    )


def heading(question: Question, language: Language) -> str:
    state = phrase(f"state.{question.alert.state}").say(language)
    return f"{question.alert.wording(language).title} ({state})"


def rows(found: Results, language: Language) -> list[tuple[str, Row]]:
    unknown = phrase("answers.no_district").say(language)
    total = phrase("answers.total").say(language)
    return [(total, found.total), *((it.district or unknown, it) for it in found.districts)]


def recorded(reply: Reply, *, is_hq: bool) -> Phrase:
    name = reply.name or phrase("answers.anonymous")
    key = "recorded" if is_hq else "recorded_call" if reply.choice == HELP else "recorded_here"
    return phrase(f"answers.{key}", name=name, answer=choice(reply.choice))
