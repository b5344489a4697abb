PYTHON ?= python3
BIN := .venv/bin
# The tests start the command hundreds of times, and would compile its source for each.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test bench

run:
	@$(PYTHON) scripts/prepare.py run
	$(BIN)/rtdsp demo

test:
	@$(PYTHON) scripts/prepare.py test
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n 2 -m "not live"
	$(BIN)/pytest -q -m live

bench:
	@$(PYTHON) scripts/prepare.py bench
	$(BIN)/python -m benchmarks
