# Builds and tests a wheel on each platform's own hardware, by [tool.cibuildwheel] in pyproject.toml.
# The wheels are kept as artifacts of the run. Nothing is published.
name: Wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheel:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: linux-x86_64, runner: ubuntu-24.04 }
          - { target: linux-aarch64, runner: ubuntu-24.04-arm }
          - { target: windows-x86_64, runner: windows-2025 }
          - { target: macos-arm64, runner: macos-15 }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          cache: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Install a MinGW that links with Python's C runtime
        if: runner.os == 'Windows'
        run: |
          /c/msys64/usr/bin/pacman --sync --refresh --noconfirm mingw-w64-ucrt-x86_64-gcc
          echo 'C:\msys64\ucrt64\bin' >>"$GITHUB_PATH"
      - name: Test the engine
        run: go test ./...
        env:
          CI: "" # or the tests that need ASL or Fortran would fail, not skip
      - name: Build and test the wheel
        run: |
          python -m pip install "cibuildwheel>=4.4,<5"
          HOST_GOROOT=$(go env GOROOT) python -m cibuildwheel --output-dir dist
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.target }}
          path: dist/*.whl
          if-no-files-found: error
