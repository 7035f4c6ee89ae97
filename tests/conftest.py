import compileall
import os
from random import Random

import pytest

from nowait.planning.warm_up import is_compiled, warm_up

SLOWEST_FIRST = "kafka/test_failures", "web/test_planner", "kafka/", "cli/test_rep", "web/", "workshop/"
ON_THE_SECOND_BROKER = "test_serving.py", "test_security.py", "test_all_transports.py", "test_tutorial.py"


def pytest_sessionstart(session):
    """Once for all workers, and for the hundreds of processes that they start."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(session.config.rootpath / "service", quiet=1)
        if not is_compiled():
            warm_up()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, and long files go first. Only two workers start a Kafka broker."""
    for item in items:
        group = item.nodeid.partition("::")[0]
        if group.startswith("tests/kafka/"):
            group = "second broker" if item.path.name in ON_THE_SECOND_BROKER else "first broker"
        item.add_marker(pytest.mark.xdist_group(group.replace("/", ".")))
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
