"""What every test can count on: its own PostgreSQL, its own home folder, and nothing to set up."""

import gc
import os
import shutil
import tempfile
from pathlib import Path

import hypothesis
import pytest
from django.conf import settings as django_settings

from apps.ops.postgres.server import Server
from config.home import Home

pytest_plugins = ["tests.support.fixtures"]

_LONGEST_GROUPS = {"browser", "tests.faults.test_drill", "tests.ops.test_start"}

hypothesis.settings.register_profile(
    "quick", max_examples=50, derandomize=True, deadline=None, database=None
)
hypothesis.settings.load_profile("quick")


def pytest_configure():
    # Celery prefers these variables to any setting.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]


def _group_of(item):
    """The tests of a group go to one process, so that they can share a running application."""
    is_journey = "stack" in item.fixturenames and item.path.parent.name == "journeys"
    return "browser" if is_journey else item.module.__name__


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group_of(item)))
    yield
    # pytest-django has put these nearly last, where one would run on while a core stood idle.
    items.sort(key=lambda item: _group_of(item) not in _LONGEST_GROUPS)


def pytest_collection_finish():
    """What is loaded by now lasts the whole run, so the collector need not keep walking it."""
    gc.freeze()


@pytest.fixture(scope="session")
def postgres():
    """The home of a throwaway server, started when a test first needs it."""
    with tempfile.TemporaryDirectory(prefix="neurofatigue-test-") as folder:
        home = Home(Path(folder).resolve())
        home.create()
        with Server(home, durable=False).in_use():
            yield home


@pytest.fixture(scope="session")
def django_db_modify_db_settings(postgres):
    django_settings.DATABASES["default"]["HOST"] = str(postgres.database_host)


@pytest.fixture(autouse=True)
def _private_home(settings):
    with tempfile.TemporaryDirectory(prefix="neurofatigue-home-") as folder:
        settings.NEUROFATIGUE_HOME = Path(folder)
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of reference data that may not be distributed with the project."""
    folder = os.environ.get("NEUROFATIGUE_TEST_DATA")
    if not folder:
        pytest.skip("Set NEUROFATIGUE_TEST_DATA to the folder of reference data.")
    return Path(folder)


@pytest.fixture(scope="session")
def find_program():
    """Finds a program that tests need. Without it they skip, except in CI, which must run them."""

    def find(*names):
        for name in names:
            if path := shutil.which(name):
                return path
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        return give_up(f"{names[0]} is not installed.")

    return find
