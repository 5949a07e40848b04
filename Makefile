PYTHON ?= python3
BIN := .venv/bin
# The editor gets the release of torch that the tests run on.
TORCH := $(shell grep -o 'torch==[0-9.]*' pyproject.toml)

.PHONY: run test lint libraries

run: libraries .venv/has-run  ## make run FILE=take.wav
	$(BIN)/spectroedit $(if $(FILE),"$(FILE)")

test: libraries .venv/has-dev
	$(BIN)/pytest

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

libraries:
	@sh scripts/system_libraries.sh $(EXTRA_PACKAGES)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "SpectroEdit needs Python 3.11 or later; set PYTHON.")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/has-run: pyproject.toml | $(BIN)/python
	@echo "Installing SpectroEdit and PyTorch into .venv"
	$(BIN)/python -m pip install --editable '.[dpai]' $(TORCH)
	$(BIN)/python -m compileall -q spectroedit
	@touch $@

.venv/has-dev: pyproject.toml | $(BIN)/python
	@echo "Installing SpectroEdit and its test tools into .venv"
	$(BIN)/python -m pip install --editable '.[dev]'
	@touch $@ .venv/has-run
