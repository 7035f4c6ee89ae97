"""The manual names only what exists, and all that users can rely on."""

import re

import pytest

from nowait.cli.main import COMMANDS
from nowait.contract.events import EVENT_TYPES
from nowait.live import MemoryTransport, Rules, Service
from tests.cli.running import ROOT
from tests.operations.files import alert_rules

MANUAL = sorted((ROOT / "docs").glob("*.md"))


def anchors(page):
    titles = re.findall(
        r"^#+ (.+)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL), re.MULTILINE
    )
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def missing_from(page, names):
    text = (ROOT / "docs" / page).read_text()
    return [name for name in names if not re.search(rf"`{re.escape(name)}(_total)?`", text)]


@pytest.mark.parametrize(
    "page",
    [*MANUAL, ROOT / "README.md", ROOT / "examples/README.md"],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)(.+?)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_lists_every_page():
    assert [
        page.name for page in MANUAL if f"(docs/{page.name})" not in (ROOT / "README.md").read_text()
    ] == []


def test_every_command_event_alert_and_metric_is_described():
    families = Service(MemoryTransport(), Rules()).registry.collect()
    metrics = [each.name.removeprefix("nowait_") for each in families if each.name.startswith("nowait_")]
    assert missing_from("metrics.md", [*metrics, *(rule["alert"] for rule in alert_rules())]) == []
    assert missing_from("commands.md", COMMANDS) == missing_from("contract.md", EVENT_TYPES) == []
