PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install -q -c requirements.txt -e

.PHONY: lab figures reproduce test book notebooks runs benchmark
.DEFAULT_GOAL := reproduce

lab: .venv/installed
	$(BIN)/jupyter lab --config=scripts/lab_config.py $(ARGS)

figures: .venv/installed
	$(BIN)/vdelib figures $(ARGS)

reproduce: .venv/installed
	$(BIN)/vdelib reproduce $(ARGS)

test: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

book: .venv/with-book
	$(BIN)/python scripts/build_book.py $(ARGS)

notebooks: .venv/installed
	$(BIN)/python scripts/rerun_notebooks.py $(ARGS)

runs: .venv/installed
	$(BIN)/python scripts/ship_runs.py $(ARGS)

benchmark: .venv/with-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

.venv/with-test: .venv/with-book

.venv/with-%: .venv/installed
	$(INSTALL) ".[$*]"
	touch $@

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) ".[bbob]"
	touch $@
