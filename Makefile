PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench papers example reference clean

demo: $(VENV)/installed
	$(BIN)/quantail demo

test: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q quantail loaders sql udfs
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/installed-dev $(VENV)/installed-mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(VENV)/mypy/bin/mypy --python-executable $(BIN)/python
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks

papers: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks --papers

example: $(VENV)/installed
	$(BIN)/python -m quantail.export.example warehouse.duckdb.example

reference: $(VENV)/installed
	$(BIN)/python -m quantail.export.reference docs/reference.md
	$(BIN)/python -m quantail.export.stage_graph docs/architecture.md

clean:
	rm -rf $(VENV) build demo-warehouse *.egg-info

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

# BI drivers embed an older DuckDB, so the tests open the warehouse with the oldest that we support as well.
$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip install --quiet --no-deps --upgrade --target $(VENV)/duckdb-1.4 'duckdb==1.4.2'
	touch $@

# mypy and dbt need different versions of pathspec, so mypy has an environment of its own.
$(VENV)/installed-mypy: $(VENV)/installed
	$(PYTHON) -m venv $(VENV)/mypy
	$(VENV)/mypy/bin/pip install --quiet 'mypy>=2.5,<3'
	touch $@
