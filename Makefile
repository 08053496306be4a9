PYTHON ?= python3
BIN := .venv/bin
FOLDERS := $(dir $(wildcard */__init__.py))
# `make install COMPILE=` leaves the compiling to the first command that needs it.
COMPILE ?= yes

# The virtual environment of `make oldest`. It is made if it is missing.
OLDEST ?= .venv/oldest

.PHONY: install link demo test oldest lint reference bench clean

install: link
	$(if $(COMPILE),$(BIN)/python -m compileall -q build)
	$(if $(COMPILE),$(BIN)/loopshop compile --quiet)

# The install links each source file into build/, so it is linked again when files come or go.
link: .venv/installed
	@mkdir -p build
	@find $(FOLDERS) -type f ! -name '.*' ! -path '*/__pycache__/*' | sort > build/files
	@cksum namespace/moved.py >> build/files
	@cmp -s build/files build/linked || { \
	    $(BIN)/pip install --quiet --no-deps --no-build-isolation --editable . \
	    && $(BIN)/python tools/old_path_stubs.py && cp build/files build/linked; }

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	rm -f build/linked
	touch $@

demo: install
	$(BIN)/loopshop demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Install each dependency at its lower bound in pyproject.toml, and train and plan with those.
# On Linux, PyPI's torch brings several GB of CUDA. To spare that, put a CPU build in OLDEST first.
oldest:
	test -x $(OLDEST)/bin/python || $(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --no-compile packaging pytest
	$(OLDEST)/bin/python tools/lower_bounds.py > $(OLDEST)/bounds.txt
	@# Setuptools would pack the files that an earlier build left here.
	rm -rf build/lib
	$(OLDEST)/bin/python -m pip install --quiet --no-compile --constraint $(OLDEST)/bounds.txt .
	$(OLDEST)/bin/python -m pytest tools/test_oldest.py

lint: link
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	PYRIGHT_PYTHON_IGNORE_WARNINGS=1 $(BIN)/pyright
	$(BIN)/python tools/reference.py --check

reference: link
	$(BIN)/python tools/reference.py

# Such as BENCH="--only plant --write". See docs/performance.md.
bench: install
	$(BIN)/python benchmarks/run.py $(BENCH)

clean:
	rm -rf .venv build dist
