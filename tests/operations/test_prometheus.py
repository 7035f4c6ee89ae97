"""Real Prometheus scrapes the running service, and is asked all that the dashboards and alerts ask."""

import json
import re
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml

from nowait.planning.warm_up import warm_up
from tests.operations.files import (
    DEPLOY,
    SCRIPTS,
    alert_rules,
    dashboards,
    needs_prometheus,
    panels,
    passes,
    read_yaml,
)
from tests.web.stage import at, order, staged

pytestmark = needs_prometheus

ALERT_CASES = Path(__file__).with_name("alerts_test.yml")
PATIENCE = 120
AS_GRAFANA_WOULD = {"$workshop": ".+", "$job": "nowait", "$__rate_interval": "5s", "$__range": "5m"}
# On a clock that stands, so that no scrape can miss the absence.
SHORT_HANDED = [
    {"type": "resource.defined", "time": at(0), "resource": "Fitters", "capacity": 3},
    {"type": "resource.down", "time": at(0), "resource": "Fitters", "count": 1},
    order("A", 9, ("bench", 4, {"needs": [{"any": ["Fitters"]}]})),
    {"type": "stock.counted", "time": at(0), "item": "Bar", "quantity": 0},
    order("B", 9, ("saw", 1, {"uses": {"Bar": 1}})),
    {"type": "export.read", "time": at(-47), "source": "exports"},
]


def as_grafana_would(query):
    for variable, value in AS_GRAFANA_WOULD.items():
        query = query.replace(variable, value)
    return query


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def running(*command):
    with subprocess.Popen(command) as process:
        try:
            yield
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()


def until_none(find_missing):
    """What is still missing when patience runs out."""
    deadline = time.monotonic() + PATIENCE
    while (missing := find_missing()) and time.monotonic() < deadline:
        time.sleep(0.5)
    return missing


class Prometheus:
    def __init__(self, address):
        self._address = address

    def ask(self, path, **parameters):
        url = f"http://{self._address}/api/v1/{path}?{urlencode(parameters)}"
        with build_opener(ProxyHandler({})).open(url, timeout=10) as reply:
            return json.load(reply)["data"]

    def is_scraping(self):
        with suppress(OSError):
            return self.ask("query", query="count(nowait_ready == 1) == 2")["result"]

    def has_numbers(self, query, *, instant):
        query = as_grafana_would(query)
        if instant:
            points = [series["value"] for series in self.ask("query", query=query)["result"]]
        else:
            now = time.time()
            result = self.ask("query_range", query=query, start=now - 300, end=now, step=1)["result"]
            points = [point for series in result for point in series["values"]]
        return any(value != "NaN" for _, value in points)


@pytest.fixture(scope="module")
def short_handed():
    with staged() as stage:
        stage.send(*SHORT_HANDED)
        yield stage.url.removeprefix("http://")


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory, short_handed):
    """With the deployment's configuration, but for the addresses and a quicker pace."""
    warm_up()
    folder, service, own = tmp_path_factory.mktemp("prometheus"), free_address(), free_address()
    config = read_yaml(DEPLOY / "prometheus/prometheus.yml")
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [service, short_handed]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"
    with (
        running("prometheus", *flags, f"--web.listen-address={own}", "--log.level=warn"),
        running(SCRIPTS / "nowait", "demo", "--http", service, "--speed", "14400"),
    ):
        prometheus = Prometheus(own)
        assert not until_none(lambda: not prometheus.is_scraping())
        yield prometheus


def test_every_panel_gets_data(prometheus):
    waiting = {
        (panel["title"], target["expr"]): target["instant"]
        for dashboard in dashboards()
        for panel in panels(dashboard)
        for target in panel["targets"]
    }

    def find_empty():
        for key, instant in list(waiting.items()):
            if prometheus.has_numbers(key[1], instant=instant):
                del waiting[key]
        return list(waiting)

    assert waiting
    assert not until_none(find_empty)


def panel_value(prometheus, title):
    every = (panel for dashboard in dashboards() for panel in panels(dashboard))
    panel = next(each for each in every if each["title"] == title)
    query = as_grafana_would(panel["targets"][0]["expr"].replace("$workshop", "default"))
    assert not until_none(lambda: not prometheus.has_numbers(query, instant=True))
    (series,) = prometheus.ask("query", query=query)["result"]
    return series["metric"], float(series["value"][1]), panel["fieldConfig"]["defaults"]["unit"]


def test_the_panel_of_resource_loads_shows_the_share_of_the_units_that_are_there(prometheus):
    labels, load, _ = panel_value(prometheus, "Highest loads of resources")
    assert (labels["resource"], load) == ("Fitters", 0.5)


def test_47_hours_read_as_47_hours(prometheus):
    assert panel_value(prometheus, "Age of the last sync")[1:] == (pytest.approx(47), "suffix: h")


def test_the_events_of_a_workshops_first_answer_are_counted(prometheus):
    """They came before the first scrape. `increase` stretches its result, so that may be more."""
    query = 'increase(nowait_events_total{workshop="default", type="order.placed"}[1h]) >= 2'
    assert not until_none(lambda: not prometheus.has_numbers(query, instant=True))


def test_every_variable_has_values(prometheus):
    variables = (each for dashboard in dashboards() for each in dashboard["templating"]["list"])
    queries = [each["query"] for each in variables if each["type"] == "query"]
    wanted = [
        re.fullmatch(r"label_values\((.+), (\w+)\)", as_grafana_would(query)).groups() for query in queries
    ]

    def find_empty():
        return [
            label
            for name, label in wanted
            if not prometheus.ask(f"label/{label}/values", **{"match[]": name})
        ]

    assert wanted
    assert not until_none(find_empty)


def test_the_alerts_ask_for_metrics_that_exist_and_evaluate(prometheus):
    used = {name for rule in alert_rules() for name in re.findall(r"nowait_\w+", rule["expr"])}
    assert not until_none(lambda: used - set(prometheus.ask("label/__name__/values")))
    health = [rule["health"] for group in prometheus.ask("rules")["groups"] for rule in group["rules"]]
    assert health == ["ok"] * len(alert_rules())


def test_the_configuration_passes_promtool():
    passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")


def test_each_alert_fires_when_it_should_and_says_what_to_do():
    passes("promtool", "test", "rules", ALERT_CASES)
    checks = (check for case in read_yaml(ALERT_CASES)["tests"] for check in case["promql_expr_test"])
    fired = {re.search(r"Nowait\w+", each["labels"])[0] for check in checks for each in check["exp_samples"]}
    assert fired == {rule["alert"] for rule in alert_rules()}
    assert all(rule["annotations"]["action"] and rule["annotations"]["summary"] for rule in alert_rules())
