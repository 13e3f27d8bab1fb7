PYTHON ?= python3
VENV ?= .venv
TEST_EXTRA ?= test
BIN := $(VENV)/bin

.PHONY: demo test lint clean

demo: $(VENV)/.has-package
	$(BIN)/graphw1 demo

test: $(VENV)/.has-$(TEST_EXTRA)
	$(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.has-lint $(VENV)/.has-$(TEST_EXTRA)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Numba notices edits only in a kernel's own file: clean after changing a kernel that others call.
clean:
	find graphw1 tests -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
