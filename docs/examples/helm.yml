# Verifies every workload of a Helm release. Without images, the release before would pass too.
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

      - name: Deploy
        run: helm upgrade --install shop ./chart --set "image=$IMAGE" -n "$NAMESPACE"

      - uses: OWNER/kube-rollcall@v1
        with:
          helm-release: shop
          images: ${{ env.IMAGE }}
          namespace: ${{ env.NAMESPACE }}
