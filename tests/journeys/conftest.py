"""A real browser, and the real running application for it to visit."""

import pytest

from tests.journeys.steps import chromium
from tests.support.stack import temporary_stack


@pytest.fixture(scope="package")
def stack():
    """`neurofatigue start`, with the practice clinic, shared by all journeys."""
    with temporary_stack() as stack:
        stack.start()
        # No journey reads the practice clinic's report, which would keep a worker busy for long.
        stack.query("DELETE FROM validation_run")
        yield stack


# Playwright leaves an event loop running in this thread, and Django refuses queries beside one.
# So it is stopped as pytest leaves each file, and journeys reach data through `stack`.
@pytest.fixture(scope="module")
def browser(find_program):
    with chromium(find_program) as browser:
        yield browser
