# Flux or Argo CD deploys, and the job has no way into the cluster. It waits until the site names this commit.
name: Verify
on:
  push:
    branches: [main]
permissions: {}
env:
  SITE: https://shop.example.com
  COMMIT: ${{ github.sha }}

jobs:
  verify:
    runs-on: ubuntu-latest
    steps:
      - uses: OWNER/kube-rollcall@v1
        with:
          http: ${{ env.SITE }}/version jsonpath={.commit}=${{ env.COMMIT }}
          timeout: 15m
