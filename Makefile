# Each target first installs all that it needs, in .venv. ARGS go to the program that it runs.
PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
SOLVER_TESTS ?= $(addprefix tests/,api kernels methods operators run test_dask.py test_transforms.py)
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: figures ten-figures test test-lowest compatibility lint docs bench

figures: $(VENV)/.installed
	$(BIN)/python -m snakemake --cores 4 $(ARGS)

# The paper's own figures, without the claims.
ten-figures: $(VENV)/.installed
	$(BIN)/python -m snakemake ten_figures --cores 4 $(ARGS)

test: $(VENV)/.installed-test
	$(BIN)/pytest -n 2 $(ARGS)

# The solver's tests, at the lowest versions that pyproject.toml allows. Those need Python 3.11.
test-lowest: $(LOWEST)/.installed-lowest
	$(LOWEST)/bin/pytest -n 2 $(ARGS) $(SOLVER_TESTS)

# Each release's own tests and examples against today's code. A part of them:
#   make compatibility RELEASE=9aba704 ARGS=tests/test_denoise.py
compatibility: $(VENV)/.installed-test
	$(BIN)/python tests/released/compatibility/run.py $(RELEASE) -- -n 2 $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --fresh-env --fail-on-warning --doctree-dir build/doctrees $(ARGS) docs build/html

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(ONLY) $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/.installed-lowest: pyproject.toml constraints-lowest.txt
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --constraint constraints-lowest.txt --editable '.[test]'
	touch $@

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
