# Each target sets up what it needs, in .venv, on a machine that has only Python and make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel validation benchmarks

demo: .venv/installed
	$(BIN)/mse run scallop --set factors=null --replicates 1000 --out results/demo --overwrite

# Many tests start a command, which would compile the source anew wherever Python keeps no bytecode.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q mse operating_models harvest_rules
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/installed-dev
	$(BIN)/python -m scripts.check_wheel

validation: .venv/installed-dev
	$(BIN)/python -m validation

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
