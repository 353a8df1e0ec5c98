PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

.PHONY: demo test lint kernels bench agents results floors zoo

# Compare the baselines with the shipped agent. Installs no PyTorch.
demo: $(VENV)/.core
	$(BIN)/mhgym eval

test: $(VENV)/.all
	$(MAKE) --no-print-directory --jobs=2 lint kernels
	$(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Compile while the linters run, or each test process would do it for itself.
kernels: $(VENV)/.all
	$(BIN)/python tools/compile_kernels.py

bench: $(VENV)/.all
	$(BIN)/python benchmarks/speed.py

# Make the shipped static and ppo policies again.
agents: $(VENV)/.all
	$(BIN)/python tools/make_agents.py

# Train with RL Zoo as docs/own-models.md says, and check our scores against its own environment.
zoo: $(VENV)/.all
	$(PIP) rl_zoo3
	$(BIN)/python -m pytest tests/agents/policies/test_own_zoo.py

# Measure the docs' results tables again, and draw their pictures.
results: $(VENV)/.core
	$(BIN)/python tools/make_results.py

# Run the tests with the oldest dependencies that pyproject.toml allows.
floors:
	$(PYTHON) -m venv .venv-floors
	$(PYTHON) tools/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet -c .venv-floors/floors.txt -e ".[train,render,multiagent,cluster,parquet,dev]"
	.venv-floors/bin/python -m pytest --numprocesses=2 --dist=worksteal

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

$(VENV)/.all: pyproject.toml | $(BIN)/python
	$(PIP) --no-compile torch==2.13.0 -e ".[train,render,multiagent,cluster,parquet,dev]"
	touch $@ $(VENV)/.core
