PYTHON ?= python3
DATA ?= plant.db
RUN_FLAGS ?= --feedback reported --promise sequence --window 30m --learn
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo run test test-lowest lint schemas dashboards kafka bench bench-staffed paper
.DEFAULT_GOAL := demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.extra-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[$*]'
	@touch $@

test: .venv/.extra-test
	$(BIN)/pytest -n 4 --dist loadgroup

test-lowest: .venv/.product
	$(PYTHON) -m venv --clear .venv/lowest
	$(BIN)/python -m devtools.lowest_versions > .venv/lowest/constraints.txt
	.venv/lowest/bin/python -m pip install --quiet -c .venv/lowest/constraints.txt -e '.[test]'
	.venv/lowest/bin/pytest -n 4 --dist loadgroup $(TESTS)

lint: .venv/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	for system in linux win32 darwin; do $(BIN)/mypy --platform $$system --cache-dir .mypy_cache/$$system || exit 1; done
	$(BIN)/lint-imports

schemas: .venv/.product
	$(BIN)/python -m nowait.contract.schemas schemas

demo: .venv/.product
	@mkdir -p out
	$(BIN)/nowait replay examples/staffed.jsonl --out out/plant.schedules.jsonl --html out/plant.html
	@echo "Open $(CURDIR)/out/plant.html in a browser to see the plan."

run: .venv/.product
	$(BIN)/nowait serve --data "$(DATA)" $(RUN_FLAGS)

kafka:
	$(PYTHON) devtools/kafka/broker.py

paper: .venv/.extra-bench
	$(BIN)/python -m benchmarks.paper $(PAPER_FLAGS)

bench: .venv/.extra-bench
	$(BIN)/python -m benchmarks.engine $(LOGS) $(BENCH_FLAGS)

bench-staffed: .venv/.extra-bench
	$(BIN)/python -m benchmarks.staffed $(BENCH_FLAGS)

dashboards: .venv/.extra-test
	$(BIN)/python -m grafana
