PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
# Python compiles the few modules that it imports, unless it may not keep them.
COMPILE := $(if $(PYTHONDONTWRITEBYTECODE),--compile-bytecode)

.PHONY: demo install test test-quick test-image lint format openapi lock

demo: install
	$(BIN)/peses serve --demo --port $(PORT)

install: .venv/installed

# More processes than cores, since many tests mostly wait for a server. A file's tests stay
# together, so that they share their set-up.
test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder

test-quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal --quick

test-image: .venv/installed-dev
	$(BIN)/pytest -m image --capture no tests/project/test_compose.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff check --fix --quiet --exit-zero .
	$(BIN)/ruff format .

openapi: install
	$(BIN)/python -m service.api.app > docs/openapi.json

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --extra dev --output-file requirements-dev.txt
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --constraints requirements-dev.txt --output-file requirements.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("peses needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check $$(grep '^uv==' requirements-dev.txt)

.venv/installed: pyproject.toml requirements.txt | $(BIN)/uv
	$(INSTALL) $(COMPILE) --requirements requirements.txt --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(INSTALL) --requirements requirements-dev.txt
	@touch $@
