PYTHON ?= python3
NEWEST = 3.14
BIN = .venv/bin

.PHONY: demo test test-slow lint docs benchmarks test-oldest test-newest

demo: .venv/has-core
	$(BIN)/ccsim demo

test: .venv/has-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/has-dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-dev
	$(BIN)/mkdocs build --strict

benchmarks: .venv/has-dev
	$(BIN)/python -m benchmarks

# The tests, on the lowest version of each dependency that pyproject.toml allows.
test-oldest: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --python .venv/oldest --resolution lowest-direct --editable ".[dev]"
	.venv/oldest/bin/pytest -n 2

# The quick tests, on the newest Python with the newest version of each dependency.
test-newest:
	.ci/newest $(NEWEST)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
