# Helm's rollback removes the failing pods and their logs. The Action watches meanwhile, so it still gives the cause.
# Values reach the script through env: no linter looks for an injected expression inside the `run` input.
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
      - uses: OWNER/kube-rollcall@v1
        with:
          kubeconfig: ${{ secrets.KUBECONFIG }}
          namespace: ${{ env.NAMESPACE }}
          run: >-
            helm upgrade --install shop ./chart --set "image=$IMAGE" -n "$NAMESPACE"
            --atomic --timeout "$HELM_WAIT"
