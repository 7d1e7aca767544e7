# Each target sets up .venv first. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
PYTEST_ARGS ?=

.PHONY: demo test test-slow test-lowest lint

demo: .venv/installed
	$(BIN)/modfolio run scenarios/bikes --output report.html

test: .venv/installed-for-tests
	$(BIN)/pytest -n 2 -m "not slow" $(PYTEST_ARGS)

test-slow: .venv/installed-for-tests
	$(BIN)/pytest -n 2 --dist loadgroup -m slow $(PYTEST_ARGS)

# The quick tests of what leans most on libraries, on the oldest that pyproject.toml allows.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -n 2 -m "not slow" $(PYTEST_ARGS) \
		tests/contract tests/persistence tests/core/solvers tests/sim/engine tests/app/web

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.typing $(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "modfolio needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m modfolio.services.compiling
	touch $@

.venv/installed-for-tests: .venv/installed
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/constraints.txt --editable '.[test]'
	.venv-lowest/bin/python -m modfolio.services.compiling
	touch $@
