PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest -q -n 3 --dist loadfile --doctest-modules tests guard sched replay

.PHONY: demo test lint test-lowest

demo: .venv/installed
	$(BIN)/cellguard demo

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# The tests again, with each direct dependency at the lowest version that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[test]' \
		$$($(PYTHON) tests/support/lowest_versions.py)
	.venv-lowest/bin/$(PYTEST)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed
