# Every target makes and uses .venv. Choose its Python with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
JOBS ?= 2

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1
ALLOW_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root)

.PHONY: lab install data dashboards student html check test test-install bench tables pictures

lab: install  ## Open the course in JupyterLab
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb $(ALLOW_ROOT) $(ARGS)

install: .venv/installed  ## Install the pinned versions

data: install  ## Fetch every data set, ahead of a class
	$(BIN)/seislab data

dashboards: install  ## Serve all dashboards, on this computer only
	$(BIN)/seislab dashboards --show $(ARGS)

student: install  ## Write the notebooks without solutions to build/student
	$(BIN)/seislab notebooks build/student

html: .venv/developing  ## Run the notebooks, and build the site in build/html
	$(ONE_THREAD) $(BIN)/python -m scripts.execute_notebooks $(ARGS)
	$(BIN)/python -m scripts.build_site

check: .venv/developing  ## Style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The slow files, notebooks and browser tests, start first: so both workers end together.
test: .venv/developing  ## Unit tests, docstring examples, notebooks and browser tests
	$(ONE_THREAD) $(BIN)/pytest --numprocesses $(JOBS) --dist loadfile --no-loadscope-reorder $(ARGS)

test-install: .venv/developing  ## Try a wheel, a git URL and Binder's postBuild in a new environment
	$(ONE_THREAD) $(BIN)/pytest tests/install $(ARGS)

BENCHMARKS ?= $(filter-out harness _%,$(basename $(notdir $(wildcard benchmarks/*.py))))
bench: .venv/developing  ## Measure each kernel against its peer; choose with BENCHMARKS="dbscan"
	for name in $(BENCHMARKS); do $(ONE_THREAD) $(BIN)/python benchmarks/$$name.py || exit; done

tables: .venv/developing  ## Rewrite the manual's tables from the last `make html` and `make bench`
	$(BIN)/python -m scripts.write_tables

pictures: .venv/developing  ## Retake the pictures of the dashboards
	$(BIN)/python -m scripts.take_pictures

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("seislab needs Python 3.11 or later: run make PYTHON=python3.11 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing seislab and its libraries. The first time, this takes a few minutes."
	$(PIP) --editable .
	touch $@

.venv/developing: .venv/installed tests/peers.txt
	$(PIP) --editable '.[dev]'
	$(PIP) --no-deps --requirement tests/peers.txt || echo "Not every peer installs here: their tests will skip."
	touch $@
