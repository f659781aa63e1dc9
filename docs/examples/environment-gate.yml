# The deployment to staging succeeds only if the cluster runs what the branch says. With the rule
# "Require deployments to succeed" on staging, the pull request cannot be merged otherwise.
name: Staging
on: pull_request
permissions:
  contents: read

jobs:
  staging:
    runs-on: ubuntu-latest
    environment: staging
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      # Deploy here, or let a GitOps controller do it: the next step waits for the versions to arrive.
      - uses: OWNER/kube-rollcall@v1
        with:
          rendered: deploy/staging
          namespace: staging
          timeout: 10m
          kubeconfig: ${{ secrets.KUBECONFIG }}
