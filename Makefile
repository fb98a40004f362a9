PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: install demo console test lint core-test px4-test ardupilot-test bench-install

# The optimiser's kernels are compiled now, so that the first plan does not wait for them.
install: $(VENV)/.installed
	@$(BIN)/python -c "from wrsn_planner.cli.common import compile_all; compile_all()"

demo: install
	$(BIN)/wrsn demo --out out/demo

console: install
	$(BIN)/wrsn serve src/wrsn_planner/wrsn_planner/examples/orchard.yaml --state out/console --open

test: $(VENV)/.test-tools
	@$(MAKE) --no-print-directory --jobs 2 ros-install install lint
	@$(MAKE) --no-print-directory core-test ros-test

lint: $(VENV)/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# More workers than cores, because the flight tests spend most of their time waiting. One that
# fails with vehicles running is tried again, and listed; tests/conftest.py names the races.
core-test: install $(VENV)/.test-tools
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 4 \
		--dist worksteal --retry-links -raR -m "not px4 and not ardupilot" --ignore tests/ros
	@$(MAKE) --no-print-directory px4-test ardupilot-test

# A real autopilot needs a core, so these run one at a time. They skip without WRSN_PX4 and
# WRSN_ARDUPILOT.
px4-test: install $(VENV)/.test-tools
	$(BIN)/pytest --quiet -m px4 --ignore tests/ros

ardupilot-test: install $(VENV)/.test-tools
	$(BIN)/pytest --quiet -m ardupilot tests/flight tests/firmware

bench-install: install
	$(PIP) --editable ".[bench]"

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'wrsn needs Python 3.11 or newer; name one with make PYTHON=...')"
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	@touch $@

$(VENV)/.test-tools: $(VENV)/.installed
	$(PIP) --editable ".[test]"
	@touch $@

include ros.mk
