import pytest


@pytest.fixture(autouse=True)
def _keep_logging(monkeypatch):
    """In this process, the command would point the log at a stream that is closed after it."""
    monkeypatch.setattr("nowait.cli.commands.sync.set_up_logging", lambda: None)
