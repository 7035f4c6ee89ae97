import json
import re
from itertools import combinations

import pytest
from jsonschema import Draft7Validator

from grafana.__main__ import FOLDER, documents
from tests.operations.files import ROOT, dashboards, panels

GRAFANA_SCHEMA = ROOT.parent / "shared/grafana/dashboard.jsonschema.json"
each_dashboard = pytest.mark.parametrize("dashboard", dashboards(), ids=lambda dashboard: dashboard["uid"])


def test_the_files_are_current_and_keep_grafanas_schema_where_that_is_at_hand():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == documents(), "run `make dashboards`"
    if GRAFANA_SCHEMA.exists():
        for dashboard in dashboards():
            Draft7Validator(json.loads(GRAFANA_SCHEMA.read_text())).validate(dashboard)


@each_dashboard
def test_every_panel_is_described_and_follows_the_data_source_variable(dashboard):
    assert {"datasource", "workshop"} <= {variable["name"] for variable in dashboard["templating"]["list"]}
    for panel in panels(dashboard):
        assert panel["description"]
        assert {each["datasource"]["uid"] for each in (panel, *panel["targets"])} == {"${datasource}"}


@each_dashboard
def test_panels_have_ids_and_places_of_their_own(dashboard):
    def cells(panel):
        x, y, width, height = (panel["gridPos"][key] for key in "xywh")
        assert x + width <= 24
        return {(column, row) for column in range(x, x + width) for row in range(y, y + height)}

    for one, other in combinations(dashboard["panels"], 2):
        assert one["id"] != other["id"]
        assert not cells(one) & cells(other), (one["title"], other["title"])


@each_dashboard
def test_every_series_is_of_the_one_chosen_installation(dashboard):
    (job,) = (each for each in dashboard["templating"]["list"] if each["name"] == "job")
    assert not (job.get("multi") or job.get("includeAll"))
    for query in (target["expr"] for panel in panels(dashboard) for target in panel["targets"]):
        assert not re.search(r'nowait_\w+\b(?!\{job="\$job")', query), query


@each_dashboard
def test_no_duration_is_cut_to_its_largest_unit(dashboard):
    assert "dtduration" not in json.dumps(dashboard)


def test_a_lone_response_time_is_drawn():
    (panel,) = (each for board in dashboards() for each in panels(board) if each["title"] == "Response time")
    look = panel["fieldConfig"]["defaults"]["custom"]
    assert (look["showPoints"], look["spanNulls"]) == ("always", True)
    assert all("[1h]" in each["expr"] for each in panel["targets"])
