PYTHON ?= python3
# The lowest versions of the dependencies have no wheels for a recent Python.
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= $(PYTHON)
BIN := .venv/bin
# The pinned versions have wheels only for these Pythons. For any other, pip chooses the versions.
PINS := $(BIN)/python -c 'import sys; print("-c constraints.txt" * ((3, 11, 5) <= sys.version_info < (3, 15)))'
PIP = $(BIN)/python -m pip install --quiet --only-binary :all: --no-binary autograd-gamma $$($(PINS))
PYTEST := pytest --numprocesses logical
LIBRARY_TESTS := -m "not slow and not built_book"

.PHONY: book test test-slow test-versions test-lowest test-highest
.PHONY: lint lab student-notebooks pdf figures bench power-check verdicts

book: .venv/installed
	$(BIN)/survplan book . --strict

test: .venv/installed
	$(BIN)/survplan book . --strict --fresh
	$(BIN)/$(PYTEST) -m "not slow"

test-slow: book
	$(BIN)/$(PYTEST) -m slow

test-versions: test-lowest test-highest

test-lowest: .venv/installed
	$(BIN)/uv venv --clear --python $(OLDEST_PYTHON) .venv/lowest
	$(BIN)/uv pip install --python .venv/lowest --resolution lowest-direct --editable ".[test]"
	.venv/lowest/bin/$(PYTEST) $(LIBRARY_TESTS)

# The newest lifelines requires pandas 2, so a resolver might settle for that unless pandas 3 is asked for.
test-highest: .venv/installed
	$(BIN)/uv venv --clear --python $(NEWEST_PYTHON) .venv/highest
	$(BIN)/uv pip install --python .venv/highest --upgrade --editable ".[test]" "pandas>=3"
	.venv/highest/bin/$(PYTEST) $(LIBRARY_TESTS)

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
	$(BIN)/python tests/benchmark/speed.py $(PARTS)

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
