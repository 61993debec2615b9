PYTHON ?= python3
BIN := .venv/bin

# Ray's workers start three times faster from compiled bytecode. It is written on first import,
# since compiling every installed module takes longer than the rest of the install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint install

demo: install
	$(BIN)/raysis run examples/rotor_standin/study.toml

# Three processes fill two cores, since the tests of Ray often wait.
test: install
	$(BIN)/pytest -q -n 3 --dist loadgroup

# The same tests, with every dependency at the lowest version that pyproject.toml allows.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -q -n 3 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "raysis needs Python 3.11 or newer; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE '/^dependencies/,/^]/s/^ *"([^>]+)>=([0-9.]+).*/\1==\2/p' $< > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --editable '.[test]' \
		--constraint .venv-lowest/lowest.txt
	touch $@
