# Tests and builds on each system. A tag such as v1.2.0 also drafts a release with the files.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  PYTHON_VERSION: "3.11"

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2022, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ env.PYTHON_VERSION }}
      - if: runner.os == 'Linux'
        run: .ci/run
      - if: runner.os != 'Linux'
        run: |
          python -m pip install --editable '.[dev]'
          python -m pytest

  bundle:
    strategy:
      fail-fast: false
      matrix:
        # A Linux bundle needs the glibc that built it, or a later one.
        os: [ubuntu-24.04, windows-2022, macos-15]
        extras: [bundle, "bundle,tested-torch"]
        include:
          - { os: macos-15-intel, extras: bundle } # PyTorch has no builds for it
        exclude:
          - { os: ubuntu-24.04, extras: "bundle,tested-torch" } # with CUDA it is over the 2 GiB that a release's file may have
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ env.PYTHON_VERSION }}
      - run: sh scripts/system_libraries.sh xvfb xdotool
      - run: python -m venv build/env
      - run: echo "$GITHUB_WORKSPACE/build/env/${{ runner.os == 'Windows' && 'Scripts' || 'bin' }}" >> "$GITHUB_PATH"
      - run: python -m pip install --editable '.[${{ matrix.extras }}]'
      - run: python -m scripts.bundle
      - run: python -m scripts.check_bundle
      - uses: actions/upload-artifact@v4
        with:
          name: bundle-${{ strategy.job-index }}
          path: dist/SpectroEdit-*
          if-no-files-found: error

  wheel:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ env.PYTHON_VERSION }}
      - run: python -m pip wheel --no-deps --wheel-dir dist .
      - name: Use it outside the clone
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          spectroedit repair "$GITHUB_WORKSPACE/spectroedit/resources/demo-speech.flac" --detect -o repaired.flac
      - name: Check the tag against the version
        if: github.ref_type == 'tag'
        run: test "$(spectroedit --version)" = "SpectroEdit ${GITHUB_REF_NAME#v}"
      - uses: actions/upload-artifact@v4
        with:
          name: wheel
          path: dist/*.whl

  draft:
    if: github.ref_type == 'tag'
    needs: [test, bundle, wheel]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --generate-notes --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
