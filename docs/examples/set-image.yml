# Verifies the image that kubectl has set.
name: Deploy
on:
  push:
    branches: [main]
permissions: {}
concurrency: production
env:
  IMAGE: registry.example.com/acme/shop/api:${{ github.sha }}
  NAMESPACE: production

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
        run: kubectl set image deployment/api "api=$IMAGE" -n "$NAMESPACE"

      - uses: OWNER/kube-rollcall@v1
        with:
          images: ${{ env.IMAGE }}
          namespace: ${{ env.NAMESPACE }}
