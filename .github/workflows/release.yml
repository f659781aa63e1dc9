# Releases the version in package.json. Tick "Publish to the Marketplace" on the release afterwards: no API does that.
name: Release
on: workflow_dispatch
permissions: {}
concurrency: release

jobs:
  check:
    if: github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
    outputs:
      version: ${{ steps.package.outputs.version }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - run: npm ci && npm test && npm run check:dist
      - id: package
        run: echo "version=$(node dist/cli.js --version)" >> "$GITHUB_OUTPUT"

  # It runs none of the repository's code, since it may write.
  tag:
    needs: check
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
      VERSION: v${{ needs.check.outputs.version }}
    steps:
      - name: Tag the version
        run: |
          # This fails where the tag exists: a released version never moves.
          gh api "repos/$GH_REPO/git/refs" -f "ref=refs/tags/$VERSION" -f "sha=$GITHUB_SHA"
          gh release create "$VERSION" --verify-tag --generate-notes
      - name: Move the major tag
        if: ${{ !contains(needs.check.outputs.version, '-') }}
        run: |
          major=${VERSION%%.*}
          gh api -X PATCH "repos/$GH_REPO/git/refs/tags/$major" -f "sha=$GITHUB_SHA" -F force=true ||
            gh api "repos/$GH_REPO/git/refs" -f "ref=refs/tags/$major" -f "sha=$GITHUB_SHA"
