# Every target sets up what it needs in .venv. Python 3.11 or later and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many interpreters, and each would otherwise compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test bench dashboard lint clean

run: $(VENV)/.base
	$(BIN)/volspec execute specs/ibm.yaml

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -rs

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

dashboard: $(VENV)/.base
	$(BIN)/volspec dashboard

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: EXTRAS :=
$(VENV)/.dev: EXTRAS := [dev,dask]
$(VENV)/.dev: PIP_FLAGS := --no-compile  # most of those modules are never imported
$(VENV)/.bench: EXTRAS := [bench]
$(VENV)/.base $(VENV)/.dev $(VENV)/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable ".$(EXTRAS)"
	@touch $@
