# `make demo` and `make test` set up all that they need in .venv. They need only Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000
TEST_PROCESSES ?= 2

BIN := $(VENV)/bin
# Python keeps the bytecode of what it imports, which is quicker than compiling all; unless it has been told not to.
LAZY_BYTECODE := $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(LAZY_BYTECODE) --constraint constraints.txt

.PHONY: demo test lint kernels constraints clean

demo: $(VENV)/installed
	$(BIN)/wakewatch demo --port $(PORT)

test: kernels
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses $(TEST_PROCESSES) --dist loadgroup $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Once, rather than in each test process at the same time.
kernels: $(VENV)/installed-dev
	$(BIN)/python -c 'from service.stream.runtime import load_kernels; load_kernels()'

# Pins the newest versions that fit pyproject.toml, for every platform and supported Python.
constraints: $(VENV)/installed
	$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file constraints.txt

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Wakewatch needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing Wakewatch in $(VENV)"
	$(INSTALL) --editable .
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing Wakewatch and its test tools in $(VENV)"
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/installed
