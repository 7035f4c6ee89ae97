import os

import pytest
from hypothesis.internal.conjecture import providers

# Hypothesis also draws the literals of whichever modules are loaded, so seeded examples would differ with the
# tests that ran before. It has no setting for this.
_no_literals = providers._local_constants
providers._get_local_constants = lambda: _no_literals


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under CI every real part is installed, so a skipped test is a fault of the set-up."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"skipped under CI=true: {report.longrepr}"
    return report
