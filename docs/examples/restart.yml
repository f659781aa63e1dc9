# The tag never changes, so only the age of the pods can show that the deploy happened.
name: Deploy
on:
  push:
    branches: [main]
permissions: {}
concurrency: production
env:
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
        run: kubectl rollout restart deployment/api -n "$NAMESPACE"

      - uses: OWNER/kube-rollcall@v1
        with:
          workloads: deployment/api
          since: job
          namespace: ${{ env.NAMESPACE }}
