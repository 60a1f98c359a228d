PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
DEMO_SEED := 3
NEEDS_PYTHON := import sys; sys.version_info >= (3, 11) or sys.exit(1)
# Modules are compiled on first import, which shortens the install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs wheel lowest results bench venv

demo: .venv/.plain  ## Run the paper's case, draw its figures and compare four policies
	@echo "Playing seed $(DEMO_SEED), the first in which a vehicle changes its path. See out/demo/plans.png."
	$(BIN)/caev-gym run paper --policy rcsp-mpc --seed $(DEMO_SEED) --out out/demo --force
	$(BIN)/caev-gym evaluate short-notice-v2 --policy rcsp-mpc rcsp-mpc-tuned assignment learned-v3 --episodes 20

test: .venv/.full  ## Run the tests, the examples and the manual's code
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/.full  ## Check the style, the types and the order of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.full  ## Build the manual into site/
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

wheel: | venv  ## Install the wheel in a clean environment, and play an episode with each extra alone
	$(BIN)/python tools/check_install.py

lowest: | venv  ## The same, with the lowest version that we declare of each dependency
	$(BIN)/python tools/check_install.py --lowest

results: .venv/.full  ## Write docs/results.md and its report
	$(BIN)/python -m tools.results

bench: .venv/.full .venv-peers/.ready  ## Write docs/performance.md and its report
	$(BIN)/python -m benchmarks.speed --peers .venv-peers/bin/python

# A .venv whose Python is too old, or that lacks pip, gets a new interpreter.
venv:
	@$(BIN)/python -c '$(NEEDS_PYTHON); import pip' 2>/dev/null || { \
	  $(PYTHON) -c '$(NEEDS_PYTHON)' || { \
	    echo "caev-gym needs Python 3.11 or newer, and $(PYTHON) is: $$($(PYTHON) --version 2>&1)." >&2; \
	    echo "Name a newer one, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }; \
	  rm -f $(BIN)/python* .venv/.plain .venv/.full; $(PYTHON) -m venv .venv; }

.venv/.plain: pyproject.toml | venv
	$(PIP) --editable .
	touch $@

.venv/.full: pyproject.toml constraints.txt | venv
	$(PIP) --editable ".[dev,rl,multi-agent,cluster,sumo,grid,parquet]"
	touch $@ .venv/.plain

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement benchmarks/peers.txt
	touch $@
