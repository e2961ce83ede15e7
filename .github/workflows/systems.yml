# Runs Brig from end to end on the systems that it has not been developed on, and keeps a recording of each inventory.
name: systems

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

env:
  # The recording is packed, since an artifact's file names can't hold a colon.
  RECORD: node bin/brig.js gather --full --record recording -o recording.json && tar czf recording.tar.gz recording recording.json

jobs:
  start:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, macos-15]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm start
      - name: Record the inventory
        if: ${{ !cancelled() }}
        run: sh -c "$RECORD"
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: recording-${{ matrix.system }}
          path: recording.tar.gz
          if-no-files-found: error

  start-freebsd:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # The guest's script succeeds even if npm start fails, so that the recording is copied back.
      - uses: vmactions/freebsd-vm@v1
        with:
          release: "14.4"
          usesh: true
          envs: RECORD
          prepare: pkg install -y npm-node22
          run: |
            if npm start; then touch passed; fi
            sh -c "$RECORD" || true
            rm -rf node_modules out
      - uses: actions/upload-artifact@v4
        with:
          name: recording-freebsd-14.4
          path: recording.tar.gz
          if-no-files-found: error
      - name: npm start passed
        run: test -e passed

  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # test/released builds the earlier releases from their commits.
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: mamba-org/setup-micromamba@v2
      - name: Allow the tests' ordinary users to create namespaces
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      # Ubuntu has no Debian mirror, so the tests that need one are skipped, which CI=true would count as a failure.
      - run: sudo env PATH="$PATH" RUSTUP_HOME="$HOME/.rustup" CI=false npm test
