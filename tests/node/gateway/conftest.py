import pytest

from kit.node.routing.dispatch import Dispatcher
from tests.node.gateway.studio import Broadcaster


@pytest.fixture
def station(town, other_town):
    return Broadcaster(town, other_town)


@pytest.fixture
def offices(town, other_town, station):
    return Dispatcher(town.hq), Dispatcher(other_town.hq)
