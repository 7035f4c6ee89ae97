import compileall
import os
from random import Random

import pytest

from nowait.planning.warm_up import is_compiled, warm_up

SLOWEST_FIRST = "kafka/test_failures", "web/test_planner", "kafka/", "cli/test_rep", "web/", "workshop/"


def pytest_sessionstart(session):
    """Once for all workers, and for the hundreds of processes that they start."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(session.config.rootpath / "service", quiet=1)
        if not is_compiled():
            warm_up()


def pytest_collection_modifyitems(items):
    """So that no worker is left with a long file at the end."""
    items.sort(key=lambda item: [not item.nodeid.startswith(f"tests/{each}") for each in SLOWEST_FIRST])


@pytest.fixture
def rng(request):
    """See `seeded.examples`."""
    return Random(request.param)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under CI every real part is installed, so a skipped test is a fault of the set-up."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"skipped under CI=true: {report.longrepr}"
    return report
