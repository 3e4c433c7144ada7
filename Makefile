PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test lab benchmark

reproduce: .venv/installed
	$(BIN)/vdelib reproduce $(ARGS)

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

benchmark: .venv/installed
	$(BIN)/pip install -q -e ".[benchmarks]"
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt -e ".[test]"
	touch $@
