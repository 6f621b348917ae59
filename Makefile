PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCES := $(shell find engine journal snapshots replay gateway tools -name __pycache__ -prune -o -type f -print)
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test lint docs simulate soak fuzz clean

run: $(VENV)/installed
	$(BIN)/tapebook demo

# Everything against the compiled package, then the engine and its codecs uncompiled.
test: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/pytest -n 3
	PYTHONPATH=.package $(BIN)/pytest -n 2 tests/engine tests/journal tests/snapshots

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.package $(BIN)/lint-imports --no-cache

# The reference pages, from the declarations in the code.
docs: $(VENV)/test-tools
	PYTHONPATH=.package $(BIN)/python -m tests.docs.generate

simulate: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m tests.simulation --seeds 500

soak: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m tests.faults.soak --kills 200

# Uncompiled, because the fuzzer steers by the Python lines that it reaches.
fuzz: $(VENV)/test-tools
	$(PIP) atheris
	PYTHONPATH=.package $(BIN)/python -m tests.fuzz

clean:
	rm -rf $(VENV) .package build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) setup.py pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing tapebook into $(VENV), and compiling its engine..."
	@rm -rf build/lib*
	@$(PIP) .
	@$(BIN)/python setup.py link
	@touch $@

$(VENV)/test-tools: pyproject.toml constraints.txt | $(BIN)/pip
	@$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*p["dependencies"], *p["optional-dependencies"]["test"], sep="\n")' > $@.txt
	$(PIP) -r $@.txt
	$(BIN)/python setup.py link
	@touch $@
