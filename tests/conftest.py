import os
from random import Random

import pytest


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
