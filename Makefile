PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# One more than two cores, since many tests wait for a simulator.
WORKERS ?= 3
PYTEST := $(BIN)/pytest -q -n $(WORKERS) --dist worksteal

# Without bytecode, each command that a test starts would compile all that it imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint docs

run: $(VENV)/.product
	$(BIN)/mis run --out out

test: $(VENV)/.checks
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.checks $(if $(CI),$(VENV)/.extras)
	$(PYTEST) -m slow --durations 15

lint: $(VENV)/.checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/python -m docs._site site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.checks: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint,docs]'
	touch $@ $(VENV)/.product $(VENV)/.docs

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@ $(VENV)/.product

# The ray tracer and Open CASCADE are large, so only CI fetches them unasked. Tests skip without.
$(VENV)/.extras: $(VENV)/.checks
	$(BIN)/python -m pip install --quiet --editable '.[cad,site]'
	touch $@
