from contextlib import ExitStack

import pytest

from tests.support.browser import chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """`visit(url, **context_options)`: a page that must stay free of errors and foreign requests."""
    with ExitStack() as stack:
        yield lambda url, **options: stack.enter_context(watched_page(browser, url, **options))
