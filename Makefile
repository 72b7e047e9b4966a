PYTHON ?= python3
VENV ?= .venv
# Two builds of CuPy cannot share an environment, so `make test-gpu` makes one for each choice. RAPIDS needs cuda12.
GPU_EXTRAS ?= cuda12,rapids
GPU_VENV := $(VENV)-$(GPU_EXTRAS)
BIN := $(VENV)/bin

# Modules are byte-compiled on first use. Without that, every start takes seconds more.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-gpu lint bench

demo: $(VENV)/.has-base
	$(BIN)/dirlp info --example
	$(BIN)/dirlp predict --example --top 10
	$(BIN)/dirlp predict --example --method stack --top 10
	$(BIN)/dirlp explain --example json re --method stack

test: $(VENV)/.has-test
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

test-gpu:
	$(PYTHON) -m venv $(GPU_VENV)
	$(GPU_VENV)/bin/pip install --quiet --editable '.[test-tools,$(GPU_EXTRAS)]'
	$(GPU_VENV)/bin/pytest --gpu -m gpu

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(SUITES)

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv

# uv takes a fifth of pip's time, but only pip reads pip.conf, which may name the one index within reach.
$(VENV)/.has-%: PROJECT = --editable '.$(if $(filter base,$*),,[$*])'
$(VENV)/.has-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python $(PROJECT) || $(BIN)/pip install --quiet $(PROJECT)
	touch $@
