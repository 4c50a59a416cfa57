PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: demo test lint setup docs benchmarks lock

demo: $(READY)
	exec $(BIN)/hydrotwin demo

test: lint
	tests/install-system-packages.sh
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: $(READY)

docs: $(READY)
	$(BIN)/python docs/make_file_reference.py
	$(BIN)/python -m benchmarks.validation

benchmarks: $(READY)
	tests/install-system-packages.sh
	$(BIN)/pip install --quiet --no-build-isolation --editable '.[benchmarks]'
	$(BIN)/python -m benchmarks

$(READY): requirements.lock pyproject.toml
	@# Debian ships Python without its venv module.
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || tests/install-system-packages.sh python3-venv
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --require-hashes -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# Needs uv. Its own lock format records registry addresses; this one does not.
lock:
	uv pip compile --quiet pyproject.toml --extra dev --generate-hashes --universal \
		--python-version 3.11 --no-header -o requirements.lock
