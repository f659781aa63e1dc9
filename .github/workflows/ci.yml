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
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: actions/cache@0057852bfaa89a56745cba8c7296529d2fc39830 # v4.3.0
        with:
          path: ${{ runner.temp }}/test-cluster
          key: test-cluster-${{ hashFiles('test/cluster/install') }}
      - run: sudo env "PATH=$PATH" "TEST_CLUSTER_BIN=$RUNNER_TEMP/test-cluster" .ci/run

  # `checks` runs the newest Kubernetes.
  oldest-kubernetes:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - run: npm ci
      - run: sudo env "PATH=$PATH" KUBERNETES_VERSION=1.30 HELM_VERSION=3 npm run test:e2e -- scenarios workflows

  other-systems:
    strategy:
      matrix:
        system: [windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 5
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: ./
        with:
          manifest: api=v2,web=v8
          replay: test/recordings/rolling-update.jsonl.gz
      - run: node dist/cli.js demo
