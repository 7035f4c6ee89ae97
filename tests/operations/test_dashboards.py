import json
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
