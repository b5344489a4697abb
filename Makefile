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
	@$(BIN)/python -c "import rtdsp; rtdsp.Processor(rtdsp.Chain())"  # compile once, not in each worker
	$(BIN)/pytest -q -n 3 --dist worksteal -m "not live"
	$(BIN)/pytest -q -n 3 --dist worksteal -m live

bench:
	@$(PYTHON) scripts/prepare.py bench
	$(BIN)/python -m benchmarks
