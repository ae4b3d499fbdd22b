"""What is cleared as time passes, and what that costs."""

from kit import node as api
from kit.node.exchange import upkeep
from kit.node.exchange.outbox import Service
from tests.town import offered
from tests.wire import meet


def doubled(town, hq, shelter, ferry):
    """The ferry has a roll that HQ has signed for, and that a copy of the card may lack."""
    clone = town.copy(shelter)
    meet(ferry, shelter, clone, hq)
    api.check_in(shelter, "見本 太郎")
    meet(ferry, shelter, hq, hq)
    tidy(town, ferry)
    assert offered(ferry, Service.ROLL)


def tidy(town, node):
    town.advance(milliseconds=upkeep.INTERVAL_MS)
    upkeep.tidy(node)


def test_rolls_that_must_wait_are_not_read_again_and_again(town, hq, shelter, ferry, monkeypatch):
    doubled(town, hq, shelter, ferry)
    read, get = [], ferry.store.get
    monkeypatch.setattr(ferry.store, "get", lambda key: read.append(key) or get(key))
    tidy(town, ferry)
    assert set(read).isdisjoint(offered(ferry, Service.ROLL))


def test_they_go_once_the_doubled_card_is_revoked(town, hq, shelter, ferry):
    doubled(town, hq, shelter, ferry)
    api.revoke(hq, shelter.member)
    meet(ferry, hq)
    tidy(town, ferry)
    assert offered(ferry, Service.ROLL) == []


def test_they_go_once_only_one_machine_is_heard(town, hq, shelter, ferry):
    doubled(town, hq, shelter, ferry)
    town.advance(days=4)
    meet(ferry, shelter)
    tidy(town, ferry)
    assert offered(ferry, Service.ROLL) == []
