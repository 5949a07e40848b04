PYTHON ?= python3
BIN := .venv/bin
# A bundle takes in what it finds, so it is built in an environment of its own.
BUNDLE_ENV := build/bundle-env$(if $(DPAI),-dpai)
DPAI_EXTRAS := bundle,tested-torch

.PHONY: run test lint weights check-gpu bundle check-bundle libraries

run: libraries .venv/has-run  ## make run FILE=take.wav
	$(BIN)/spectroedit $(if $(FILE),"$(FILE)")

test: libraries .venv/has-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	for system in linux win32 darwin; do \
		$(BIN)/mypy --platform $$system --cache-dir .mypy_cache/$$system || exit; \
	done
	$(BIN)/lint-imports

weights: EXTRA_PACKAGES += ffmpeg fluidsynth fluid-soundfont-gm sonic-pi-samples pocketsphinx-testdata
weights: libraries .venv/has-dev
	$(BIN)/python -m pip install --editable '.[train]'
	$(BIN)/python -m training

check-gpu: .venv/has-dev
	$(BIN)/pytest tests/processors/dpai -m gpu
	$(BIN)/python -m benchmarks.check_gpu

bundle: EXTRA_PACKAGES += binutils gcc libc6-dev
bundle: libraries $(BUNDLE_ENV)/has-bundle  ## make bundle DPAI=1 takes PyTorch in
	$(BUNDLE_ENV)/bin/python -m scripts.bundle

check-bundle: EXTRA_PACKAGES += xvfb xdotool
check-bundle: libraries $(BUNDLE_ENV)/has-bundle
	$(BUNDLE_ENV)/bin/python -m scripts.check_bundle

libraries:
	@sh scripts/system_libraries.sh $(EXTRA_PACKAGES)

$(BIN)/python $(BUNDLE_ENV)/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "SpectroEdit needs Python 3.11 or later; set PYTHON.")'
	$(PYTHON) -m venv $(@:/bin/python=) || { rm -rf $(@:/bin/python=); exit 1; }

.venv/has-run: pyproject.toml | $(BIN)/python
	@echo "Installing SpectroEdit and its extras into .venv"
	$(BIN)/python scripts/install.py
	$(BIN)/python -m compileall -q spectroedit
	@touch $@

.venv/has-dev: pyproject.toml | $(BIN)/python
	@echo "Installing SpectroEdit and its test tools into .venv"
	$(BIN)/python scripts/install.py --check
	@touch $@ .venv/has-run

$(BUNDLE_ENV)/has-bundle: pyproject.toml | $(BUNDLE_ENV)/bin/python
	@echo "Installing SpectroEdit and PyInstaller into $(BUNDLE_ENV)"
	$(BUNDLE_ENV)/bin/python -m pip install --no-compile --editable '.[$(if $(DPAI),$(DPAI_EXTRAS),bundle)]'
	@touch $@
