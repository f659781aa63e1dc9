# Verifies a deploy, and rolls back if it fails.
name: Deploy
on:
  push:
    branches: [main]
permissions: {}
concurrency: production

jobs:
  deploy:
    runs-on: ubuntu-latest
    environment: production
    steps:
      - name: Log in
        env:
          CONTENT: ${{ secrets.KUBECONFIG }}
        run: |
          umask 077
          echo "$CONTENT" > "$RUNNER_TEMP/kubeconfig"
          echo "KUBECONFIG=$RUNNER_TEMP/kubeconfig" >> "$GITHUB_ENV"

      - name: Deploy
        run: kubectl set image deployment/api "api=registry.example.com/acme/shop/api:$GITHUB_SHA" -n production

      - id: rollcall
        uses: OWNER/kube-rollcall@v1
        with:
          manifest: api=${{ github.sha }}
          anchor: shop
          namespace: production

      # Not on ERROR, which says nothing about the rollout, nor where another deploy has replaced this one.
      - name: Roll back
        if: >-
          failure() && contains(fromJSON('["FAIL", "TIMEOUT"]'), steps.rollcall.outputs.status)
          && !contains(fromJSON('["rolled-back", "superseded"]'), steps.rollcall.outputs.cause)
        run: kubectl rollout undo deployment/api -n production
