PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: book test lint lab student-notebooks pdf figures bench power-check verdicts

book: .venv/installed
	$(BIN)/survplan book . --strict

test: .venv/installed
	$(BIN)/survplan book . --strict --fresh
	$(BIN)/pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

lab: .venv/lab
	$(BIN)/survplan notebooks notebooks
	$(BIN)/jupyter lab notebooks

student-notebooks: .venv/installed
	$(BIN)/survplan notebooks student-notebooks --no-solutions

pdf: .venv/installed
	$(BIN)/survplan pdf .

figures: .venv/installed
	$(BIN)/survplan figures .

bench: .venv/installed
	$(BIN)/python tests/benchmark/speed.py

power-check: .venv/installed
	$(BIN)/python tests/benchmark/power_check.py

verdicts: book
	$(BIN)/python tests/record_verdicts.py

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON=")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable ".[dev]"
	touch $@

.venv/lab: .venv/installed
	$(PIP) --editable ".[lab]"
	touch $@
