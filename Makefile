PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many processes, and each would compile all that it imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: app demo docs test test-quick test-long lint pins-0 pins-1

demo: $(VENV)/installed
	$(BIN)/simopt run quickstart --out out

app: $(VENV)/installed-app
	$(BIN)/simopt app

test: $(VENV)/installed-dev
	$(MAKE) --no-print-directory -j 2 lint test-quick

# Two workers fill two cores, so threads of BLAS would only spin.
test-quick test-long: export OMP_NUM_THREADS = 1

test-quick: $(VENV)/compiled
	$(BIN)/pytest -q -n 2 --dist worksteal

test-long: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal benchmarks/long_checks.py

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

$(VENV)/installed-app: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e ".[app]"
	touch $@ $(VENV)/installed

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(MAKE) --no-print-directory -j 2 pins-0 pins-1
	$(BIN)/pip install -q --no-compile -c constraints.txt -e ".[dev]"
	touch $@ $(VENV)/installed

# pip uses one core, so two take every other pin each. The install above adds what they leave out.
pins-0 pins-1: pins-%:
	-$(BIN)/pip install -q --no-compile --no-deps $$(awk '!NF {exit} /==/ && NR % 2 == $*' constraints.txt)

# Bytecode for what the tests import, which both workers would otherwise compile side by side.
$(VENV)/compiled: $(VENV)/installed-dev
	-$(BIN)/pytest --collect-only >/dev/null
	touch $@

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e ".[docs]"
	touch $@ $(VENV)/installed
