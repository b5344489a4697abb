# Tries the newest releases of the packages that pyproject.toml gives an upper bound.
name: newest

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    # The newer PipeWire comes from Debian 12's backports. JACK needs more shared memory than usual.
    container:
      image: python:3.13-bookworm
      options: --init --shm-size=2g
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: make test-newest
