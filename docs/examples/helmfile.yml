# Syncs releases that lie in several namespaces. The account needs docs/role.yaml in each of them, and no ClusterRole.
name: Deploy
on:
  push:
    branches: [main]
permissions:
  contents: read
concurrency: production
env:
  # For helmfile.yaml.gotmpl to read with requiredEnv.
  TAG: ${{ github.sha }}
  NAMESPACES: shop, billing

jobs:
  deploy:
    runs-on: ubuntu-latest
    environment: production
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - name: Install helmfile
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh release download v1.2.0 --repo helmfile/helmfile --pattern '*_linux_amd64.tar.gz' --output - |
            sudo tar -xz -C /usr/local/bin helmfile
      - uses: OWNER/kube-rollcall@v1
        with:
          kubeconfig: ${{ secrets.KUBECONFIG }}
          namespace: ${{ env.NAMESPACES }}
          run: helmfile --environment production sync
