import sqlite3
from contextlib import closing

import pytest

from dtn import forwarding
from dtn.bundle import Primary
from dtn.schema import SCHEMA_1, SCHEMA_2
from dtn.store import Label, Store
from dtn.uptime import Uptime

NOW = Uptime("boot", 1000)


@pytest.fixture
def store():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(SCHEMA_1 + SCHEMA_2)
        yield Store(connection)


def put(store, payload, priority=0):
    bundle = forwarding.originate(Primary("dtn://b/", "dtn://a/", 0, 1, 1), payload)
    store.put(bundle, Label(payload.decode(), priority), NOW)
    return bundle


def test_urgent_bundles_leave_first_then_small_ones(store):
    large, small, urgent = (
        put(store, b"large" * 20_000, 5),
        put(store, b"s", 5),
        put(store, b"u" * 99, 1),
    )
    assert [item.key for item in store.offered()] == [urgent.key, small.key, large.key]


def test_a_retired_bundle_is_known_but_not_offered(store):
    bundle = put(store, b"old")
    store.retire("old")
    assert bundle.key in store
    assert store.offered() == []


@pytest.mark.parametrize(("now", "held"), [(Uptime("boot", 4000), 3000), (Uptime("next", 70), 70)])
def test_a_bundle_ages_by_the_time_that_has_surely_passed(store, now, held):
    bundle = put(store, b"x")
    assert store.outgoing(bundle.key, now) == forwarding.forward(bundle, held)
