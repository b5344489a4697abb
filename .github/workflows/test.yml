name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  linux:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, python: "3.13", goal: test }
          - { os: ubuntu-24.04, python: "3.11", goal: test-oldest }
          - { os: ubuntu-24.04-arm, python: "3.13", goal: test }
    runs-on: ${{ matrix.os }}
    # The newer PipeWire comes from Debian 12's backports. JACK needs more shared memory than usual.
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --init --shm-size=2g
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: make ${{ matrix.goal }}

  others:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-latest, tools: brew install ffmpeg sox }
          - { os: windows-latest, tools: choco install --no-progress ffmpeg }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: ${{ matrix.tools }}
      - run: python -m pip install -e ".[test]"
      - run: python -m rtdsp doctor
      # With CI set, a test fails where a tool is missing, and some exist on Linux alone.
      - run: python -m pytest -q -n 3 --dist worksteal -m "not live"
        env: { CI: "" }
      - run: python -m pytest -q -n 3 --dist loadgroup -m live
        env: { CI: "" }
