# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark clean
.PRECIOUS: .venv/has-%

demo: .venv/has-hydrodem
	$(BIN)/hydrodem demo

test: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/has-benchmark
	$(BIN)/python benchmarks/engine.py
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/sweep.py
	$(BIN)/python benchmarks/reserves.py
	$(BIN)/python benchmarks/report.py
	$(BIN)/python benchmarks/terrain.py
	$(BIN)/python benchmarks/records.py

clean:
	rm -rf .venv hydrodem-demo

.venv/has-hydrodem: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: .venv/has-hydrodem
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
