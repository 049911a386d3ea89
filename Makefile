PYTHON ?= python3
NEWEST_PYTHON ?= 3.13
PYTEST_FLAGS ?= -q -n 2 --dist worksteal
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many processes, and each would compile all that it imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: app demo docs test test-extras test-long test-lowest test-newest test-libreoffice lint

demo: $(VENV)/installed
	$(BIN)/simopt run quickstart --out out

app: $(VENV)/installed-app
	$(BIN)/simopt app

# Two workers fill two cores, so threads of BLAS would only spin.
test test-extras test-long test-lowest test-newest: export OMP_NUM_THREADS = 1

test: $(VENV)/installed-dev
	$(BIN)/pytest $(PYTEST_FLAGS)

test-extras: $(VENV)/installed-extras
	SIMOPT_TEST_EXTRAS=1 $(BIN)/pytest $(PYTEST_FLAGS) -k "nomad or nevergrad"

test-long: $(VENV)/installed-dev test-libreoffice test-lowest test-newest
	$(BIN)/pytest $(PYTEST_FLAGS) benchmarks/long_checks.py

test-libreoffice: $(VENV)/installed-dev
	$(BIN)/pytest -q tests/files/libreoffice_checks.py

# The oldest release of each library that pyproject.toml allows. The test tools may be any.
test-lowest: $(VENV)/installed-dev
	$(BIN)/uv venv -q --clear -p $(BIN)/python build/lowest
	$(BIN)/uv pip compile -q -p build/lowest --resolution lowest-direct --no-deps pyproject.toml \
	    --extra app --extra dask --extra parquet > build/lowest/pins.txt
	$(BIN)/uv pip install -q -p build/lowest -c build/lowest/pins.txt -e ".[dev]"
	build/lowest/bin/pytest $(PYTEST_FLAGS)

# uv finds that Python, or fetches it. NEWEST_PYTHON may also be an interpreter's path.
test-newest: $(VENV)/installed-dev
	$(BIN)/uv venv -q --clear -p $(NEWEST_PYTHON) build/newest
	$(BIN)/uv pip install -q -p build/newest -c constraints.txt -e ".[dev]"
	build/newest/bin/pytest $(PYTEST_FLAGS)

docs: $(VENV)/installed-docs
	$(BIN)/python docs/assemble.py
	$(BIN)/zensical build --clean --strict -f build/mkdocs.yml

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tools.faces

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

$(VENV)/installed-extras: $(VENV)/installed-dev
	$(BIN)/pip install -q --no-compile -c constraints.txt -e ".[nomad,nevergrad]"
	touch $@

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e ".[docs]"
	touch $@ $(VENV)/installed
