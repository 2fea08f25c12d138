name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  # Compiles a binary on each system and runs it. A binary is pinned to one project's paths, so none
  # is shipped.
  ci:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: ci
    runs-on: ubuntu-latest
    permissions:
      contents: write
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: v2.x
      - name: Check that the tag is the version
        run: test "bridge ${GITHUB_REF_NAME#v}" = "$(deno run -A cli.ts --version)"
      - run: deno publish
      - run: deno pack && deno task pack && deno task build:extension
      - run: gh release create "$GITHUB_REF_NAME" --generate-notes ./*.tgz dist/bridge-cli.tgz dist/extension/*.zip
        env:
          GH_TOKEN: ${{ github.token }}
