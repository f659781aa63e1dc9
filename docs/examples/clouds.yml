# Logging in to GKE, EKS and AKS with the job's OIDC token. Each login writes a kubeconfig, which the Action finds.
name: Verify on three clouds
on:
  workflow_dispatch:
    inputs:
      manifest:
        description: Components and versions, such as api=v2,web=v8
        required: true
permissions: {}

jobs:
  gke:
    runs-on: ubuntu-latest
    permissions:
      id-token: write
    steps:
      - uses: google-github-actions/auth@7c6bc770dae815cd3e89ee6cdf493a5fab2cc093 # v3.0.0
        with:
          workload_identity_provider: ${{ vars.GCP_IDENTITY_PROVIDER }}
          service_account: ${{ vars.GCP_SERVICE_ACCOUNT }}
      - uses: google-github-actions/get-gke-credentials@3da1e46a907576cefaa90c484278bb5b259dd395 # v3.0.0
        with:
          cluster_name: production
          location: europe-west1
      - uses: OWNER/kube-rollcall@v1
        with:
          manifest: ${{ inputs.manifest }}
          namespace: shop

  eks:
    runs-on: ubuntu-latest
    permissions:
      id-token: write
    steps:
      - uses: aws-actions/configure-aws-credentials@61815dcd50bd041e203e49132bacad1fd04d2708 # v5.1.1
        with:
          role-to-assume: ${{ vars.AWS_ROLE }}
          aws-region: eu-west-1
      - run: aws eks update-kubeconfig --name production
      - uses: OWNER/kube-rollcall@v1
        with:
          manifest: ${{ inputs.manifest }}
          namespace: shop

  aks:
    runs-on: ubuntu-latest
    permissions:
      id-token: write
    steps:
      - uses: azure/login@a457da9ea143d694b1b9c7c869ebb04ebe844ef5 # v2.3.0
        with:
          client-id: ${{ vars.AZURE_CLIENT_ID }}
          tenant-id: ${{ vars.AZURE_TENANT_ID }}
          subscription-id: ${{ vars.AZURE_SUBSCRIPTION_ID }}
      # Without the conversion, kubelogin would wait for someone to enter a device code.
      - run: |
          sudo az aks install-cli
          az aks get-credentials --resource-group shop --name production
          kubelogin convert-kubeconfig --login azurecli
      - uses: OWNER/kube-rollcall@v1
        with:
          manifest: ${{ inputs.manifest }}
          namespace: shop
