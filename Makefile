PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BESIDE ?= 40f711e
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

# The full install leaves byte-compiling to each module's first import, which must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint kernels bench agents results floors windows peers zoo docs tutorial

# Compare the baselines with the shipped agent. Installs no PyTorch.
demo: $(VENV)/.core
	$(BIN)/mhgym eval --env MultihopCell-v2

test:
	$(MAKE) --no-print-directory --jobs=2 lint kernels
	$(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Compile while the rest is installed and linted, or each test process would do it for itself.
# This only fills a cache, so a failure is left for the tests to report.
kernels: cell-kernels network-kernels

%-kernels: $(VENV)/.numba
	-PYTHONPATH=. $(BIN)/python tools/compile_kernels.py $*

# The last benchmark runs this tree beside the commit BESIDE, which is the last release by default.
bench: $(VENV)/.all
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/network_speed.py
	$(BIN)/python benchmarks/city_speed.py
	$(BIN)/python benchmarks/forks.py
	$(BIN)/python benchmarks/beside.py $(BESIDE)

# Build the manual into site/, and fail on a broken link. Installs no PyTorch.
docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "To read and search it: $(BIN)/mkdocs serve"

# Make the tutorial's notebook from its script, and run it.
tutorial: $(VENV)/.all
	$(PIP) ipykernel nbclient
	$(BIN)/python tools/make_tutorial.py

# Make the shipped static and ppo policies of an id that has none yet.
agents: $(VENV)/.all
	$(BIN)/python tools/make_agents.py

# Slow checks against other projects: docs/libraries.md's snippets, TorchRL on the network, RL Zoo
# and Sionna. They have a virtual environment of their own, as RLlib pins an older Gymnasium.
peers: $(PEERS)/.installed
	$(PEERS)/bin/python -m pytest tests/peers

zoo: peers

# Measure the docs' tables and figures again, and draw their pictures. All of them take hours, so
# name some, as in `make results STUDIES=headline`. `python -m studies --list` lists them.
results: $(VENV)/.all
	$(BIN)/python -m studies $(STUDIES)

# Run the tests with the oldest dependencies that pyproject.toml allows. The linters are left
# out: they need a newer rich than users do.
floors:
	$(PYTHON) -m venv .venv-floors
	$(PYTHON) tools/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet -c .venv-floors/floors.txt -e ".[train,render,multiagent,cluster,parquet,docs,test]"
	.venv-floors/bin/python -m pytest --numprocesses=2 --dist=worksteal

# Run the README's commands, a sweep and the tests on Windows' own Python. It needs Wine and
# micromamba.
windows: $(VENV)/.core
	$(BIN)/python tools/windows.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[docs]"
	touch $@ $(VENV)/.core

$(VENV)/.numba: pyproject.toml | $(BIN)/python
	$(PIP) --no-compile -e .
	touch $@

$(VENV)/.all: pyproject.toml | $(VENV)/.numba
	$(PIP) --no-compile torch==2.13.0 -e ".[train,render,multiagent,cluster,parquet,docs,dev]"
	touch $@ $(VENV)/.core $(VENV)/.docs

$(PEERS)/.installed: pyproject.toml tests/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --no-compile torch==2.13.0 -r tests/peers/requirements.txt -e ".[train,multiagent]"
	touch $@
