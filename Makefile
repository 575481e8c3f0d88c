PYTHON ?= python3
SEEDS ?= 0:3000
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test test-slow test-fpga test-wheel campaign lint bench examples figures

demo: $(INSTALLED)
	$(BIN)/hdlgen generate --delay 2.3 --section MH2B --name demo
	$(BIN)/hdlgen simulate rtl_out/demo
	$(BIN)/hdlgen compare --delay 2.3 --band 0.2 --report rtl_out/demo_report.html
	$(BIN)/hdlgen build rtl_out/demo --board icebreaker

test: $(INSTALLED)
	$(BIN)/pytest -q -n auto -m 'not slow and not fpga and not wheel'

test-slow: $(INSTALLED)
	$(BIN)/pytest -q -n auto -m slow

test-fpga: $(INSTALLED)
	$(BIN)/pytest -q -n auto --dist loadgroup -m fpga

test-wheel: $(INSTALLED)
	$(BIN)/pytest -q -m wheel

campaign: $(INSTALLED)
	$(BIN)/python -m tests.campaign $(SEEDS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(TABLES)

examples: $(INSTALLED)
	for spec in rtl_out/example_*/spec.toml; do $(BIN)/hdlgen generate $$spec --force || exit; done

figures: $(INSTALLED)
	$(BIN)/python docs/figures.py
	$(BIN)/python docs/option_tables.py
	cd docs/images && for example in ../examples/*.py; do ../../$(BIN)/python $$example || exit; done

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hdlgen needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,fpga]'
	touch $@
