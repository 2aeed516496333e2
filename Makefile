# Every target creates .venv when it is missing. Only Python 3.11 or later and make are needed.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test test-bounds lint compat

demo: $(READY)
	$(BIN)/mapd eval demo.toml --out results/demo

test: $(READY)
	$(BIN)/pytest -n auto

test-bounds: $(READY)
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n auto tests/sim tests/routing/test_search.py \
		tests/envs/test_any_actions.py tests/baselines/test_battery_planners.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

compat:
	$(PYTHON) compat/run.py

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[learn,cluster,dev]'
	touch $@
