"""What a running HQ wants its gateways to have, and what it makes of their answers."""

import pytest

from dtn import bundle
from kit.node.air import contents, selection
from kit.node.exchange import duties
from kit.node.gateway import downlink, rundowns, terms
from kit.node.membership import roster_entries
from kit.node.routing import progress
from kit.node.routing.dispatch import Dispatcher
from kit.trust import roster
from kit.words import Refusal
from tests.node.gateway.studio import Broadcaster, fates, notice
from tests.town import offered, rot


def test_roster_entries_that_hq_has_signed_anew_are_wanted_by_their_new_keys(town, hq):
    town.add("gateway", "放送局")
    town.add("ferry", "配食車")
    (office := Dispatcher(hq)).step()
    count = len(office.wanted)
    [(newest,)] = hq.db.execute("SELECT key FROM roster ORDER BY rowid DESC LIMIT 1")
    for key in set(offered(hq, "roster")) - {newest}:
        rot(hq, key)
        assert hq.store.get(key) is None
    duties.answer(hq)
    town.advance(seconds=5)
    office.step()
    assert [it.name in hq.store for it in office.wanted] == [True] * count


def test_a_roster_that_has_not_changed_is_not_decoded_again(hq, districts, monkeypatch):
    facts = selection.choose(hq).facts
    monkeypatch.setattr(roster, "decode", None)
    assert selection.choose(hq).facts == facts != []


def test_a_replaced_hq_has_no_old_rundown_to_give_when_it_reconnects(town, hq):
    town.add("gateway", "放送局")
    (office := Dispatcher(hq)).step()
    roster_entries.add(hq, roster.Succession("another", hq.read_clock().unix_ms, 1))
    town.advance(minutes=1)
    assert (office.step(), office.issued) == (False, None)


@pytest.fixture
def refusing(town, hq):
    """A round between HQ and a gateway whose inbox refuses its notice."""
    station, office = Broadcaster(town), Dispatcher(hq)
    notice(town)
    terms.change(station.node, area="134023")

    def exchange(seconds):
        town.advance(seconds=seconds)
        station.hear(office, only=lambda it: not it.message)
        [wanted] = [it for it in office.wanted if it.message]
        with pytest.raises(Refusal):
            downlink.take(station.node, bundle.encode(contents.bundle_of(hq, wanted)))
        station.answer(hq)
        return fates(hq)["給水", "放送局"]

    return station, office, exchange


def test_hq_is_told_of_a_message_that_an_answering_gateway_does_not_take(hq, refusing):
    station, office, exchange = refusing
    assert [exchange(0), exchange(15)] == ["not_there", "not_there"]
    assert progress.refusals(hq) == []
    assert exchange(15) == "not_taken"
    [trouble] = progress.refusals(hq)
    assert "給水" in trouble.say("en") and "its log" in trouble.say("en")
    terms.change(station.node, area="134015")
    station.serve(office)
    assert (fates(hq), progress.refusals(hq)) == ({("給水", "放送局"): "on_air"}, [])


def test_a_gateway_that_was_out_of_reach_is_given_time_to_catch_up(town, hq, refusing):
    station, _, exchange = refusing
    assert [exchange(0), exchange(3600), exchange(30)] == ["not_there", "not_there", "not_taken"]
    town.advance(minutes=1)
    assert rundowns.heard(station.node) is None
    assert fates(hq) == {("給水", "放送局"): "not_there"}
