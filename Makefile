PYTHON ?= python3
BIN := .venv/bin

.PHONY: lab figures reproduce test book runs benchmark
.DEFAULT_GOAL := reproduce

lab: .venv/installed
	$(BIN)/jupyter lab --config=scripts/lab_config.py $(ARGS)

figures: .venv/installed
	$(BIN)/vdelib figures $(ARGS)

reproduce: .venv/installed
	$(BIN)/vdelib reproduce $(ARGS)

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

book: .venv/installed
	$(BIN)/python scripts/build_book.py $(ARGS)

runs: .venv/installed
	$(BIN)/python scripts/ship_runs.py $(ARGS)

benchmark: .venv/installed
	$(BIN)/pip install -q -e ".[benchmarks]"
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt -e ".[test,book]"
	touch $@
