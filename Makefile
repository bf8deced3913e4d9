# Each target first makes .venv and installs what it needs.
#   make demo    simulate a cohort, solve it, check it and write its report, all in demo/
#   make test    the tests; choose some with TESTS=tests/solver
#   make lint    ruff on all code, and mypy on the source

PYTHON ?= python3
TESTS ?= tests
PROCESSES ?= 2
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# pip leaves an editable package uncompiled, and Python may have been told not to cache it.
BYTECODE := $(BIN)/python -m compileall -q mubpipe

.PHONY: demo test lint dev venv

demo: .venv/.base
	mkdir -p demo
	$(BIN)/mubpipe simulate --out demo/cohort.parquet
	$(BIN)/mubpipe run demo/cohort.parquet --out demo/results
	$(BIN)/mubpipe verify demo/results
	@report=$$($(BIN)/mubpipe report demo/results) && echo "Open the report: $$report"

test: dev
	$(BIN)/python -m pytest --numprocesses $(PROCESSES) --dist worksteal $(TESTS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dev: .venv/.dev
venv: .venv/.made

.venv/.made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mubpipe needs Python 3.11 or newer: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@touch $@

.venv/.base: pyproject.toml | .venv/.made
	$(INSTALL) --editable .
	@$(BYTECODE)
	@touch $@

.venv/.dev: pyproject.toml | .venv/.made
	$(INSTALL) --editable '.[dev]'
	@$(BYTECODE)
	@touch $@ .venv/.base
