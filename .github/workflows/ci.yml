name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    # .ci/run expects rustup and Debian's apt.
    container: rust:1.95
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      # Without it, .ci/run skips AddressSanitizer.
      - run: rustup toolchain install nightly --profile minimal
      - run: .ci/run

  rust-version:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        include:
          - { rust: "1.85", crate: linpoint-structures --all-features }
          - { rust: "1.93", crate: linpoint }
    container: rust:${{ matrix.rust }}
    steps:
      - uses: actions/checkout@v4
      - run: cargo check --locked --package ${{ matrix.crate }}
