PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many processes, and each would compile all that it imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: app demo docs test test-long lint

demo: $(VENV)/installed
	$(BIN)/simopt run quickstart --out out

app: $(VENV)/installed-app
	$(BIN)/simopt app

# Two workers fill two cores, so threads of BLAS would only spin.
test test-long: export OMP_NUM_THREADS = 1

test: $(VENV)/installed-dev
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

# uv takes a quarter of pip's time, but does not read pip's settings, such as a mirror or a proxy.
$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q --no-compile -c constraints.txt uv \
	    && $(BIN)/uv pip install -q -p $(VENV) -c constraints.txt -e ".[dev]" \
	    || $(BIN)/pip install -q --no-compile -c constraints.txt -e ".[dev]"
	touch $@ $(VENV)/installed

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e ".[docs]"
	touch $@ $(VENV)/installed
