from contextlib import ExitStack

import pytest

from tests.browsing import PHONE
from tests.web.scenes import served


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda node, **tables: stack.enter_context(served(node, **tables))


@pytest.fixture
def url(serve, shelter):
    return serve(shelter)


@pytest.fixture
def make_phone(browser):
    with ExitStack() as stack:

        def make(**options):
            size = {"width": PHONE[0], "height": PHONE[1]}
            context = browser.new_context(viewport=size, is_mobile=True, **options)
            return stack.enter_context(context).new_page()

        yield make
