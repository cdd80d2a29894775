# make experiments STUDY=mine.toml WORKERS=8
STUDY ?= paper
WORKERS ?=
PYTHON ?= python3
BIN := .venv/bin
# An editable install writes no bytecode, and with PYTHONDONTWRITEBYTECODE an import does not either.
COMPILE := $(BIN)/python -m compileall -q instances algorithms runner
KERNEL_TESTS := $(BIN)/pytest -n auto --maxprocesses 4 -m kernels -W error tests/algorithms

.PHONY: experiments install test test-kernels lint benchmarks

experiments: .venv/.installed
	$(BIN)/makespan run "$$STUDY" --certify $${WORKERS:+--workers "$$WORKERS"}

install: .venv/.installed

test: .venv/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# A few tests of the kernels, first as plain Python and then compiled with bounds checks.
test-kernels: .venv/.installed-dev
	NUMBA_DISABLE_JIT=1 $(KERNEL_TESTS)
	NUMBA_BOUNDSCHECK=1 $(KERNEL_TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make benchmarks ONLY="records setups"
benchmarks: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

# The environment passes a study's path to the command as plain text, whatever characters it has.
export STUDY WORKERS

ifneq ($(shell command -v uv),)
CREATE := uv venv --quiet --python $(PYTHON) .venv
INSTALL := uv pip install --quiet --compile-bytecode --python $(BIN)/python
else
CREATE := $(PYTHON) -m venv .venv
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
endif

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("makespan needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(CREATE) || { rm -rf .venv; exit 1; }

.venv/.installed: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) -e .
	$(COMPILE)
	@touch $@

.venv/.installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) -e '.[dev]'
	$(COMPILE)
	@touch $@ .venv/.installed
