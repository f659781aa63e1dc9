# The Action against a real cluster: a new kind cluster on GitHub, and the test cluster under act.
name: Live
on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
permissions:
  contents: read

jobs:
  rollout:
    name: ${{ matrix.rollout }}
    runs-on: ubuntu-latest
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        include:
          - { rollout: rolling-update, expected: PASS, timeout: 180, tag: "1.37", script: httpd -f }
          - { rollout: never-arrives, expected: TIMEOUT, timeout: 10, tag: "1.36", script: httpd -f }
          - { rollout: crash-loop, expected: FAIL, timeout: 180, tag: "1.37", script: echo no database; exit 1 }
    env:
      NAMESPACE: live-${{ matrix.rollout }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - if: ${{ !env.ACT }}
        run: kind create cluster --wait 3m

      - name: Deploy 1.36, then the rollout
        env:
          TAG: ${{ matrix.tag }}
          SCRIPT: ${{ matrix.script }}
        run: |
          deploy() {
            for name in api web; do
              kubectl create deployment "$name" --image "busybox:$1" --dry-run=client -o yaml \
                -- sh -c "trap exit TERM; ($2) & wait \$!" | kubectl apply -n "$NAMESPACE" -f -
            done
          }
          kubectl create namespace "$NAMESPACE"
          deploy 1.36 'httpd -f'
          kubectl rollout status deployment -n "$NAMESPACE" --timeout 3m
          deploy "$TAG" "$SCRIPT"

      - id: rollcall
        uses: ./
        continue-on-error: true
        with:
          manifest: api=1.37,web=1.37
          component-aliases: api=busybox,web=busybox
          namespace: ${{ env.NAMESPACE }}
          timeout: ${{ matrix.timeout }}
          restart-threshold: 2

      - name: Check the verdict
        env:
          GOT: ${{ steps.rollcall.outputs.status }} ${{ steps.rollcall.outcome }}
          WANTED: ${{ matrix.expected }} ${{ matrix.expected == 'PASS' && 'success' || 'failure' }}
        run: echo "Got $GOT" && test "$GOT" = "$WANTED"
