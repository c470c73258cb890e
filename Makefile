PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
BENCHMARKS := $(basename $(notdir $(wildcard tests/benchmarks/bench_*.py)))

# The tests start many processes, and each would otherwise compile Sluss anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint soak bench up down

demo: .venv/.base  ## Play a cold January day in Uppland
	@$(BIN)/sluss demo --out out/demo

test: .venv/.test  ## Run the tests
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: .venv/.lint  ## Check style, types and the layering of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.test  ## Run the long tests: faults on real Kafka and Redis, and many more seeds
	$(BIN)/pytest -m soak --timeout 3600

bench: .venv/.bench  ## Run every benchmark beside its peer
	@set -e; for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name; done

up: .venv/.test  ## Start docker-compose.yml's stack as local processes
	$(BIN)/python -m deploy.local up

down: .venv/.test  ## Stop it again
	$(BIN)/python -m deploy.local down

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Sluss into .venv ..."
	@$(INSTALL) --editable .
	@touch $@

# The independent bid client pins an older lxml than ours, and works with ours.
.venv/.test: .venv/.base
	$(INSTALL) --editable '.[test]'
	$(INSTALL) --no-deps nexa-mfrr-nordic-eam
	@touch $@

.venv/.lint .venv/.bench: .venv/.%: .venv/.test
	$(INSTALL) --editable '.[$*]'
	@touch $@
