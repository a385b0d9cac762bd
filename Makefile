# Every target first sets up what it needs in $(VENV). ARGS is passed to its command.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary

.PHONY: reproduce figures sensitivity causes collection bench ablation callers test lint docs

reproduce: $(VENV)/.base
	$(BIN)/cgbench reproduce $(ARGS)

figures: $(VENV)/.base
	$(BIN)/cgbench plot $(ARGS)

sensitivity: $(VENV)/.base
	$(BIN)/cgbench study sensitivity $(ARGS)

causes: $(VENV)/.base
	$(BIN)/python benchmarks/causes.py

# SIF names a folder of SIF files, by default $MASTSIF.
collection: $(VENV)/.cg-descent
	$(BIN)/cgbench study collection $(if $(SIF),"$(SIF)") $(ARGS)

ablation: $(VENV)/.base
	$(BIN)/python benchmarks/ablation.py $(if $(SIF),"$(SIF)") $(ARGS)

callers: $(VENV)/.callers
	$(BIN)/python benchmarks/callers.py $(ARGS)

bench: $(VENV)/.test $(VENV)/.cg-descent
	$(BIN)/python benchmarks/solvers.py
	$(BIN)/python benchmarks/evaluation.py
	$(BIN)/python benchmarks/harness_cost.py
	$(BIN)/python benchmarks/reporting.py

test: $(VENV)/.test $(VENV)/.dask $(VENV)/.s2mpj $(VENV)/.cg-descent $(VENV)/.nlopt $(VENV)/.ipopt
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs/api build/api
	@echo "The API reference is build/api/index.html."

$(VENV)/.base: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt --only-binary llvmlite,numba,numpy,scipy --editable . || { \
	  echo "The versions in constraints.txt could not be installed. Taking the newest that have wheels."; \
	  $(INSTALL) --editable .; }
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.callers $(VENV)/.dask $(VENV)/.s2mpj: $(VENV)/.%: $(VENV)/.base
	$(INSTALL) --editable '.[$*]'
	@touch $@

# These have no wheel for some platforms, and what uses one says when it is absent.
$(VENV)/.cg-descent $(VENV)/.nlopt $(VENV)/.ipopt: $(VENV)/.%: $(VENV)/.base
	$(INSTALL) --editable '.[$*]' || echo "Going on without $*."
	@touch $@
