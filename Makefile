PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test

demo: .venv/installed
	mkdir -p out
	$(BIN)/rareproof check examples/models/database.toml --scheme bfb
	$(BIN)/rareproof estimate examples/models/database.toml --method bfb --samples 1e6 --seed 1
	$(BIN)/rareproof validate examples/models/database.toml --scheme bfb --seed 1
	$(BIN)/rareproof report examples/models/database.toml --scheme bfb --seed 1 -o out/database.html

test: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist worksteal

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

.venv/installed-for-tests: .venv/installed
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@
