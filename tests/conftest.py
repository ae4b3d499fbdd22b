import gc

import hypothesis
import pytest
from playwright.sync_api import expect

from kit.node import clock
from kit.node.authoring import townbook
from tests import browsing
from tests.cluster import Cluster
from tests.town import Town

hypothesis.settings.register_profile("seeded", deadline=None, derandomize=True, database=None)
hypothesis.settings.load_profile("seeded")
expect.set_options(timeout=30_000)
gc.set_threshold(50_000)


def pytest_collection_finish():
    """The tests and their modules live to the end, so they need not be searched for garbage."""
    gc.freeze()


@pytest.fixture
def make_town(tmp_path):
    towns = []

    def make(**options):
        towns.append(Town(tmp_path / f"town{len(towns)}", **options))
        return towns[-1]

    yield make
    for town in towns:
        town.close()


@pytest.fixture
def town(make_town):
    return make_town()


@pytest.fixture
def live_town(make_town):
    """On this machine's clock, which `tasuki run` reads too."""
    return make_town(make_clock=lambda *_: clock.system_clock)


@pytest.fixture
def other_town(make_town):
    return make_town(name="青ヶ島村", area="134023")


@pytest.fixture
def hq(town):
    return town.hq


@pytest.fixture
def districts(hq):
    townbook.add_district(hq, "三根", kana="みつね", code="501")
    townbook.add_district(hq, "大賀郷", kana="おおかごう")
    townbook.add_district(hq, "末吉", kana="すえよし")


@pytest.fixture
def shelter(town):
    return town.add("shelter", "三根小学校")


@pytest.fixture
def second(town):
    """A shelter at another place."""
    return town.add("shelter", "末吉公民館")


@pytest.fixture
def ferry(town):
    return town.add("ferry", "配食車")


@pytest.fixture
def backbone(tmp_path):
    """Of one server, which is quick."""
    with Cluster(tmp_path / "one-server", servers=1) as started:
        yield started


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path / "three-servers") as started:
        yield started


# By module, because Playwright keeps an event loop running for as long as it is open.
@pytest.fixture(scope="module")
def browser():
    """Chromium's engine with no window around it, which opens a page for a quarter of the work."""
    with browsing.launched("chromium-headless-shell") as launched:
        yield launched


@pytest.fixture
def television(browser):
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    yield context
    context.close()
