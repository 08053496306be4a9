PYTHON ?= python3
BIN := .venv/bin
PACKAGES := shop engine generators plots envs agents baselines evaluation training cli

.PHONY: install demo test lint bench clean

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/loopshop demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install build/tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/tree $(BIN)/lint-imports

bench: install
	$(BIN)/python benchmarks/run.py

# mypy and import-linter cannot follow package-dir, so they read the installed layout from links.
build/tree:
	mkdir -p $@/loopshop
	for file in __init__.py __main__.py moved.py py.typed; do ln -s ../../../namespace/$$file $@/loopshop; done
	for package in $(PACKAGES); do ln -s ../../../$$package $@/loopshop; done

clean:
	rm -rf .venv build dist
