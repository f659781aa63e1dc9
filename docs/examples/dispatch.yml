# Verifies on demand, and posts a commit status that can be a required check. A blank field means the default.
name: Verify
on:
  workflow_dispatch:
    inputs:
      manifest:
        description: Components and versions, such as api=v2,web=v8
        required: true
      anchor:
        description: The image path segment before the component name
      namespace:
        description: One namespace, or several with commas
      timeout:
        description: Seconds, or with units such as 5m
permissions: {}

jobs:
  verify:
    runs-on: ubuntu-latest
    environment: production
    permissions:
      statuses: write
    steps:
      - uses: OWNER/kube-rollcall@v1
        with:
          manifest: ${{ inputs.manifest }}
          anchor: ${{ inputs.anchor }}
          namespace: ${{ inputs.namespace }}
          timeout: ${{ inputs.timeout }}
          kubeconfig: ${{ secrets.KUBECONFIG }}
          commit-status: rollout/production
