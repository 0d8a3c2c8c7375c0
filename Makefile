PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: demo test test-quick test-slow lint lock

demo: .venv/installed
	@$(BIN)/ieegbench run quickstart
	@echo "(The command is $(BIN)/ieegbench until you run: source $(BIN)/activate)"

test: .venv/installed
	$(PYTEST) -m "not slow" $(ARGS)

test-quick: test

test-slow: .venv/installed
	$(PYTEST) -m slow $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pins whatever is in .venv. A build's local suffix, as in torch's +cpu, is left to the machine.
lock:
	$(BIN)/pip freeze --exclude-editable | sed 's/+[a-z0-9.]*$$//' > constraints.txt

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_OPTIONS) --constraint constraints.txt --editable ".[dev]"
	touch $@
