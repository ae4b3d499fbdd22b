"""A stolen node signs what is legal and absurd. None of it may jam the nodes that hear."""

from dataclasses import replace

import msgspec
import pytest

from kit import node as api
from kit.node import timekeeping
from kit.node.answering import answers
from kit.node.exchange import inbox, outbox
from kit.node.exchange.outbox import Service
from kit.node.membership import roster_entries
from kit.node.rolls import printing, writing
from kit.roll import events, people
from kit.roll.events import Details
from kit.trust import roster, seals
from kit.trust.introductions import Party
from kit.words import Refusal, safe_json
from tests.town import admit

# Python could read this from a shallow call, and not from a deep one.
NESTED = b'{"later":' + b"[" * 500 + b"]" * 500 + b","


def forged(node, kind, /, **changes):
    pen = writing.Pen(node)
    pen.write(kind, people.new_id())
    return events.encode(msgspec.structs.replace(pen.written[0][0], **changes))


def deliver(node, hq, line):
    sealed = seals.seal(line, node.id, {hq.id: hq.member.sealing_key})
    inbox.take(hq, outbox.sign(node, Service.ROLL, sealed))


def test_an_event_that_only_a_shallow_call_could_read_is_refused(hq, shelter):
    line = forged(shelter, events.REGISTERED, details=Details(name="見本 太郎"))
    with pytest.raises(Refusal, match="nested over 64 deep"):
        deliver(shelter, hq, NESTED + line[1:])
    assert api.list_people(hq) == []


def test_so_is_a_receipt_which_is_read_again_beside_the_next(hq, shelter):
    with pytest.raises(Refusal, match="nested over 64 deep"):
        inbox.take(hq, outbox.sign(shelter, Service.RECEIPTS, NESTED + b'"epoch":1,"subjects":[]}'))


@pytest.mark.parametrize("text", ["[" * 200, '\\"{' * 200, '"' + "{" * 200 + "\\"])
def test_brackets_in_a_text_are_no_depth(text):
    wide = [[text]] * 100
    assert safe_json.decode(msgspec.json.encode(wide), list[list[str]]) == wide


@pytest.mark.parametrize(
    "odd",
    [{"birth": "soon"}, {"household": "ours"}, {"kana": "あ" * 200, "address": "町" * 300}],
    ids=["birth", "household", "long"],
)
def test_one_card_that_fits_no_pass_does_not_cost_the_others_theirs(town, hq, shelter, odd):
    deliver(shelter, hq, forged(shelter, events.REGISTERED, details=Details("見本 次郎", **odd)))
    admit(hq, "見本 太郎")
    with pytest.raises(Refusal, match=r"passes: 1\).* left out: 1.*見本 次郎"):
        printing.save_passes(hq, sheet := town.path(".html"))
    assert "見本 太郎" in sheet.read_text("utf-8")


@pytest.mark.parametrize(
    "entry",
    [
        roster.Entry(2**31, 99, roster.Revocation("0" * 16)),
        roster.Entry(1, 99, roster.Neighbour(Party("hq", "青ヶ島村", "134023", "", bytes(32)))),
    ],
    ids=["epoch", "certificate"],
)
def test_a_roster_entry_that_no_node_could_use_is_refused(hq, shelter, entry):
    with pytest.raises(Refusal, match="cannot be read"):
        inbox.take(shelter, outbox.sign(hq, Service.ROSTER, roster.encode(entry)))
    assert (shelter.roster.epoch, shelter.roster.neighbours) == (1, {})


@pytest.mark.parametrize("is_named", [True, False])
def test_a_pass_key_that_hq_cannot_open_does_not_stop_its_exchanges(town, hq, shelter, is_named):
    roster_entries.add(hq, roster.PassKey(b"lost", (hq.id,) * is_named, b"not a seal"))
    admit(shelter, "見本 太郎")
    town.carry(shelter, hq)
    assert [it.name for it in api.list_people(hq)] == ["見本 太郎"]


@pytest.mark.parametrize(
    "odd",
    [{"step": events.MAX_COUNT}, {"node": "no node's ID at all"}, {"person": "a" * 16}],
    ids=["step", "node", "subject"],
)
def test_a_call_for_help_can_be_closed_whatever_it_claims(hq, shelter, odd):
    call = {"person": "a" * 32, "reply": events.Reply("0" * 16, "help")}
    for claims in (call, call | odd):
        deliver(shelter, hq, forged(shelter, events.REPLIED, **claims))
    for it in answers.list_calls(hq):
        answers.deal_with(hq, it.id)
    assert api.read_status(hq).calls_for_help == 0


def test_a_call_can_be_closed_when_another_place_has_claimed_it_too(hq, shelter, second):
    call = {"person": "a" * 32, "node": shelter.id, "reply": events.Reply("0" * 16, "help")}
    for sender in (shelter, second):
        deliver(sender, hq, forged(sender, events.REPLIED, **call))
    answers.deal_with(hq, "a" * 32)
    assert api.read_status(hq).calls_for_help == 0


@pytest.mark.parametrize("created", [2**48, 2**64 - 1])
def test_a_date_beyond_any_calendar_says_nothing_of_the_time(hq, shelter, created):
    for signer, hearer in ((hq, shelter), (shelter, hq)):
        before, primary = api.read_status(hearer), outbox.sign(signer, "later", b"").primary
        timekeeping.hear_bundle(hearer, signer.id, replace(primary, created=created))
        assert (api.read_status(hearer), timekeeping.doubt_at_hq(hq)) == (before, None)
