PYTHON ?= python3
BIN := .venv/bin
# The tests start the command hundreds of times, and would compile its source for each.
unexport PYTHONDONTWRITEBYTECODE

# The parsers and the command: what a release of Python itself is most likely to break.
PORTABLE := tests/chain/test_syntax.py tests/formats/apo tests/formats/toml tests/formats/common \
	tests/formats/test_easyeffects.py tests/formats/test_minidsp.py tests/formats/test_peace.py \
	tests/formats/test_rew_table.py tests/cli/test_main.py tests/cli/test_presets.py

# JACK waits for a late client, so its tests can run beside those that keep the processor busy.
BUSY := -q -n 4 --dist loadgroup -m "jack or not live"
TIMELY := -q --dist worksteal -m "live and not jack"

.PHONY: run test types kernels test-oldest test-newest bench

run:
	@$(PYTHON) scripts/prepare.py run
	$(BIN)/rtdsp demo

test:
	@$(PYTHON) scripts/prepare.py test
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/lint-imports
	@$(MAKE) --no-print-directory -j 2 types kernels
	$(BIN)/pytest $(BUSY)
	$(BIN)/pytest -n 6 $(TIMELY)
	if [ -d .venv/system ]; then .venv/system/bin/pytest -q -n 2 $(PORTABLE); fi

types:
	$(BIN)/mypy

# Compiled once, not in each of pytest's workers.
kernels:
	$(BIN)/python -m rtdsp.engine.native.compiler

test-oldest test-newest: test-%:
	@$(PYTHON) scripts/prepare.py $@
	@.venv/$*/bin/python -m rtdsp.engine.native.compiler
	.venv/$*/bin/pytest $(BUSY)
	.venv/$*/bin/pytest -n 3 $(TIMELY)

bench:
	@$(PYTHON) scripts/prepare.py bench
	$(BIN)/python -m benchmarks
