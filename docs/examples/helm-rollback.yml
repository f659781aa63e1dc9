# Helm's rollback removes the failing pods and their logs. So Helm runs in the background, and the Action watches.
name: Deploy
on:
  push:
    branches: [main]
permissions:
  contents: read
concurrency: production
env:
  IMAGE: registry.example.com/acme/shop/api:${{ github.sha }}
  NAMESPACE: production
  HELM_WAIT: 3m

jobs:
  deploy:
    runs-on: ubuntu-latest
    environment: production
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - name: Log in
        env:
          CONTENT: ${{ secrets.KUBECONFIG }}
        run: |
          umask 077
          echo "$CONTENT" > "$RUNNER_TEMP/kubeconfig"
          echo "KUBECONFIG=$RUNNER_TEMP/kubeconfig" >> "$GITHUB_ENV"

      - id: helm
        name: Deploy
        run: |
          trap '' HUP
          (
            set +e
            helm upgrade shop ./chart --set "image=$IMAGE" -n "$NAMESPACE" --rollback-on-failure --timeout "$HELM_WAIT"
            echo $? > "$RUNNER_TEMP/helm-exit"
          ) > "$RUNNER_TEMP/helm-log" 2>&1 &

      - uses: OWNER/kube-rollcall@v1
        with:
          helm-release: shop
          images: ${{ env.IMAGE }}
          namespace: ${{ env.NAMESPACE }}

      # The end of the job would stop Helm in the middle of its work.
      - name: Wait for Helm
        if: always() && steps.helm.outcome == 'success'
        timeout-minutes: 10
        run: |
          until [ -s "$RUNNER_TEMP/helm-exit" ]; do sleep 1; done
          cat "$RUNNER_TEMP/helm-log"
          exit "$(cat "$RUNNER_TEMP/helm-exit")"
