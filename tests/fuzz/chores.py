"""What staff do about each thing on their lists. Their events copy from the ones that came."""

from contextlib import suppress

from kit import node as api
from kit.node.answering import answers, supporters
from kit.node.places import noticeboard, supplies
from kit.node.rolls import joining, ledger, roll
from kit.roll.events import Details
from kit.words import Refusal

_MOST = 12  # of each kind, the newest


def do_all(node):
    """They may be refused, but nothing that they write may be unreadable. A call can be closed."""
    answers.calls_to_send(node)
    for call in answers.list_calls(node)[-_MOST:]:
        answers.deal_with(node, call.id)
    assert len(calls := answers.list_calls(node)) > _MOST or all(it.dealt_with for it in calls)
    for chore, *arguments in _chores(node):
        with suppress(Refusal):
            chore(node, *arguments)
    list(ledger.everything(node))


def _chores(node):
    for it in supplies.list_supplies(node)[-_MOST:]:
        yield supplies.answer, it.id, supplies.VERDICTS[0]
        yield supplies.settle, it.id
    for it in supporters.list_supporters(node)[-_MOST:]:
        yield supporters.remove, it.id
    for it in noticeboard.list_posts(node)[-_MOST:]:
        yield _edit, it.id
        yield noticeboard.take_down, it.id
    for it in joining.list_duplicates(node)[-1:]:
        yield joining.join, it.one.id, it.other.id
        yield joining.split, it.one.id
    for it in api.list_people(node)[-_MOST:]:
        yield roll.correct, it.id, Details(consent=True, protected=False, address="三根2")
        yield api.check_out, it.id
        yield roll.undo_last, it.id


def _edit(node, post):
    noticeboard.post(node, api.Request(text="変更"), replacing=post)
