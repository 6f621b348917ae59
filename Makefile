PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCES := $(shell find engine journal snapshots replay gateway tools -name __pycache__ -prune -o -type f -print)
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
UNCOMPILED := PYTHONPATH="$(CURDIR)/.package"
# Prints the project's requirements, with those of the extras that follow it.
REQUIREMENTS := $(BIN)/python -c 'import sys, tomllib; \
	p = tomllib.load(open("pyproject.toml", "rb"))["project"]; extras = p["optional-dependencies"]; \
	print(*p["dependencies"], *(each for name in sys.argv[1:] for each in extras[name]), sep="\n")'

.PHONY: run install test lint docs simulate soak power-cuts partitions long-run fuzz clean

# Compiling takes minutes, so it runs from the sources until `make install` or `make test` has.
run: $(if $(wildcard $(VENV)/installed),$(VENV)/installed,$(VENV)/linked)
	$(BIN)/tapebook demo

install: $(VENV)/installed

# Everything against the compiled package, then the engine and its codecs uncompiled.
test: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/pytest -n 3
	$(UNCOMPILED) $(BIN)/pytest -n 2 tests/engine tests/journal tests/snapshots

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(UNCOMPILED) $(BIN)/lint-imports --no-cache

# The reference pages, from the declarations in the code.
docs: $(VENV)/test-tools
	$(UNCOMPILED) $(BIN)/python -m tests.docs.generate
	$(UNCOMPILED) $(BIN)/python -m tests.promises.surface

simulate: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m tests.simulation --seeds 250
	$(BIN)/python -m tests.simulation --seeds 2000 --cluster

soak: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m tests.faults.soak --kills 1000

power-cuts: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m tests.faults.power --cuts 500

partitions: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m tests.faults.partitions --count 36

long-run: simulate soak power-cuts partitions

# Uncompiled, because the fuzzer steers by the Python lines that it reaches.
fuzz: $(VENV)/test-tools
	$(PIP) atheris
	$(UNCOMPILED) $(BIN)/python -m tests.fuzz

clean:
	rm -rf $(VENV) .package build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/dependencies: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing the dependencies into $(VENV)..."
	@$(REQUIREMENTS) > $@.txt
	@$(PIP) -r $@.txt
	@$(BIN)/python setup.py link
	@touch $@

$(VENV)/linked: $(VENV)/dependencies
	@$(BIN)/python setup.py link $(VENV)
	@touch $@

$(VENV)/installed: $(SOURCES) setup.py $(VENV)/dependencies
	@echo "Compiling tapebook into $(VENV), which takes a few minutes..."
	@rm -rf build/lib* $(VENV)/linked $(VENV)/lib/*/site-packages/tapebook-sources.pth
	@$(PIP) .
	@touch $@

$(VENV)/test-tools: $(VENV)/dependencies
	@$(REQUIREMENTS) test > $@.txt
	$(PIP) -r $@.txt
	@touch $@
