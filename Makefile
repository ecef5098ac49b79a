# Every target makes the environment that it needs: .venv with pip, and any further one with uv.
PYTHON ?= $(firstword $(foreach name,python3.11 python3,$(shell $(name) -c '' 2>/dev/null && echo $(name))) python)
VENV := .venv
BIN := $(VENV)/bin
RELEASED := d20bc69

# The tests start hundreds of processes, each of which would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo compose wheels install test test-slow lint test-package test-compatibility \
	test-lowest test-newest test-containers docs benchmark

demo: $(VENV)/.installed
	$(BIN)/tieline demo --out out/demo

compose: $(VENV)/.installed
	$(BIN)/python -m deploy $(ARGS)

wheels:
	$(PYTHON) -m pip wheel --quiet --wheel-dir wheels '.[postgres]' hatchling
	rm wheels/tieline-*.whl

install: $(VENV)/.installed-dev

test: install
	$(BIN)/pytest -n 2 --dist loadgroup -m "not slow"

test-slow: install
	$(BIN)/pytest -n 2 --dist loadgroup -m slow

test-containers: install
	$(BIN)/pytest tests/containers

test-compatibility: install .venv-released/$(RELEASED)
	$(BIN)/pytest -n 2 tests/compatibility

test-lowest: install
	.ci/check-lowest $(BIN)

test-newest: install
	.ci/check-newest $(BIN)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m manual
	$(BIN)/mkdocs build --strict

test-package: | $(BIN)/python
	.ci/check-package $(BIN)/python

benchmark: $(VENV)/.installed-benchmarks
	$(BIN)/python -m benchmarks --out out/benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

.venv-released/$(RELEASED): | install
	rm -rf .venv-released
	$(BIN)/uv venv --quiet --python $(BIN)/python .venv-released
	git archive --prefix=.venv-released/source/ $(RELEASED) | tar -x
	$(BIN)/uv pip install --quiet --python .venv-released './.venv-released/source[postgres]'
	touch $@

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-benchmarks: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[benchmarks]'
	touch $@ $(VENV)/.installed
