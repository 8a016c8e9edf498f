PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint notebooks benchmark-tools clean

demo: .venv/installed
	$(BIN)/symdisc run examples/spin_ring.qasm --target examples/heisenberg.txt \
		--device willow_pink --noise --mitigate --accuracy 0.005 --seed 1

test: .venv/installed
	$(BIN)/pytest -q -n 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs every notebook afresh and stores its outputs.
notebooks: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter-execute --inplace --timeout 900 notebooks/*.ipynb

benchmark-tools: .venv/installed
	$(BIN)/pip install --quiet --editable ".[benchmarks]"

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "symdisc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .import_linter_cache
