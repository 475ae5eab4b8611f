PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
FOLDERS := data engine flows reports templates transforms

# The tests that run no quarter and start no server.
QUICK := tests/engine tests/transforms tests/data tests/test_architecture.py \
	tests/reports/test_formats.py tests/reports/test_messages.py \
	--ignore tests/transforms/challengers --ignore tests/data/test_store.py

.PHONY: demo quick test lint types wheel-check docs

demo: .venv/.installed
	$(BIN)/tragkraft demo --out demo

quick: lint
	$(BIN)/pytest -q -n 2 $(QUICK)

# Many tests start a process, which would compile the source anew where Python writes no bytecode.
test: .venv/.dev-installed
	@$(BIN)/python -m compileall -q $(FOLDERS)
	$(BIN)/pytest -n 2

lint: .venv/.dev-installed types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

wheel-check: .venv/.dev-installed
	.ci/check-wheel

# Rewrites the manual's tables of settings, shocks and columns from their definitions.
docs: .venv/.dev-installed
	REWRITE_DOCS=1 $(BIN)/pytest -q tests/data/test_settings.py tests/data/test_columns.py

# mypy has to see the folders under their installed name. What it infers can depend on the hash seed.
types: .venv/.dev-installed
	@root=$$(mktemp -d) && trap 'rm -r "$$root"' EXIT && mkdir "$$root/tragkraft" && \
	ln -s $(foreach path,$(FOLDERS) $(wildcard api/*.py),"$(CURDIR)/$(path)") "$$root/tragkraft" && \
	cd "$$root" && PYTHONHASHSEED=0 $(BIN)/mypy --strict --explicit-package-bases \
		--config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" tragkraft

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Tragkraft needs Python 3.11 or later: make PYTHON=python3.11 $(MAKECMDGOALS)"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

# pip would compile on one core, and the libraries' own tests too. A few of their files never compile.
.venv/.dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	@$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	@touch $@ .venv/.installed
