PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-install lint

run: .venv/.runtime
	$(BIN)/lmp-atlas serve

test: .venv/.test
	$(BIN)/python -m pytest -n 2 --dist loadfile

test-install: .venv/.test
	$(BIN)/python -m pytest -m install -k "$(FROM)" tests/test_install.py

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install -c constraints.txt -e .
	touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install -c constraints.txt -e ".[test]"
	touch $@ .venv/.runtime
