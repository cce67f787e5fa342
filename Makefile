ifeq ($(OS),Windows_NT)
PYTHON ?= py -3
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
STAMP = $(BIN)/python -c "open('$@', 'w').close()"

.PHONY: demo test test-thorough lint benchmark manual site

demo: .venv/base.stamp
	$(BIN)/capbench demo

# The tests fill every core already, and numpy's own threads would only spin.
test test-thorough: export OMP_NUM_THREADS = 1
# Without bytecode, each of the many processes that they start would compile the source again.
test test-thorough: export PYTHONDONTWRITEBYTECODE =
PYTEST = $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -q

test: .venv/dev.stamp
	$(PYTEST) -m "not thorough"

test-thorough: .venv/dev.stamp .venv/node.stamp
	$(PYTEST) -m thorough

lint: .venv/dev.stamp .venv/node.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(BIN)/djlint --lint --quiet bench/views/templates
	npx --no eslint bench/views/static

# Makes the manual's reference, outputs and pictures again. One page alone: make manual PAGES=python
manual: .venv/dev.stamp
	$(BIN)/python -m tests.manual $(PAGES)

site: .venv/base.stamp
	$(BIN)/mkdocs build --strict --site-dir build/site

# One part alone: make benchmark PARTS=peers
benchmark: .venv/benchmark.stamp
	$(BIN)/python -m tests.benchmarks $(PARTS)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/base.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e .
	$(STAMP)

.venv/dev.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e ".[dev]"
	$(STAMP)

.venv/benchmark.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e ".[benchmark]"
	$(STAMP)

.venv/node.stamp: package.json | .venv/pyvenv.cfg
	npm install --no-package-lock --no-audit --no-fund --loglevel error
	$(STAMP)
