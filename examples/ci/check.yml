# Fails a pull request whose manifest, lock or notices are out of step.
# Save it as .github/workflows/check.yml, and commit the result of: espalier notices --out NOTICES.txt
name: Check vendored packages

on: pull_request

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - name: Install Espalier
        # Set the repository variables ESPALIER_REPOSITORY (its git address) and ESPALIER_COMMIT (a full commit id).
        env:
          ESPALIER_REPOSITORY: ${{ vars.ESPALIER_REPOSITORY }}
          ESPALIER_COMMIT: ${{ vars.ESPALIER_COMMIT }}
        run: |
          git clone --quiet -- "${ESPALIER_REPOSITORY:?}" "$RUNNER_TEMP/espalier"
          cd "$RUNNER_TEMP/espalier"
          git checkout --quiet --detach "${ESPALIER_COMMIT:?}"
          npm install -g --install-links .
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - name: Check
        run: |
          espalier plan --locked --exit-code
          espalier verify
          espalier notices --out NOTICES.txt --check
