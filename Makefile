PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
EXTRAS ?= dev
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint $(CONSTRAINTS) --editable

# Modules are compiled on first use and not at the install, so that must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-quick test-manual test-lowest lint docs benchmarks

demo: $(VENV)/base.stamp
	$(BIN)/heliocube demo demo

# There is a process for each core, so threads would only wait for each other.
test: $(VENV)/dev.stamp
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder $(TESTS)

# The lower floors, the protocol of the estimators, and the manual's links.
test-quick:
	$(MAKE) test TESTS="$(addprefix tests/,util geometry cube regions verify learn heliosat estimators docs/test_methods.py test_imports.py)"

# All examples of the manual and the docstrings, the slow ones too, on the demo at its real size.
test-manual:
	HELIOCUBE_WHOLE_MANUAL=1 $(MAKE) test TESTS=tests/docs

# The same tests with the oldest versions that pyproject.toml allows. goes2go asks for newer ones, and is left out.
test-lowest:
	mkdir -p $(VENV)-lowest
	sed -nE 's/^ +"([a-z0-9-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > $(VENV)-lowest/constraints.txt
	grep '^torch' constraints.txt >> $(VENV)-lowest/constraints.txt
	$(MAKE) test VENV=$(VENV)-lowest EXTRAS=deep,tools CONSTRAINTS=$(VENV)-lowest/constraints.txt

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site, in site/index.html. Any warning, such as a broken link, is an error.
docs: $(VENV)/dev.stamp
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

benchmarks: $(VENV)/dev.stamp
	$(INSTALL) '.[peers]'
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/base.stamp: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/dev.stamp: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) '.[$(EXTRAS)]'
	touch $@ $(VENV)/base.stamp
