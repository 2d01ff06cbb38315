# Once a week, keeps one pull request open for each vendored package that has a newer version, and closes those that are
# no longer needed. For another base branch, check that out; for another manifest, add -C FOLDER.
# Save it as .github/workflows/upgrade.yml.
#
# Under Settings > Actions > General, turn on "Allow GitHub Actions to create and approve pull requests".
#
# Checks do not start by themselves on a pull request that is made with the default token, because GitHub keeps one
# workflow from setting off another. To have them start, give the checkout and GH_TOKEN the token of a GitHub App, or
# a personal access token.
name: Upgrade vendored packages

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: write
  pull-requests: write

concurrency: espalier-upgrade

jobs:
  upgrade:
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
      - name: Propose upgrades
        # A conflict or a dead remote fails the job, once all the other packages have been proposed.
        # What a failure leaves undone, the next run does.
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          git config user.name "github-actions[bot]"
          git config user.email "github-actions[bot]@users.noreply.github.com"
          espalier propose --pull-request --limit 10 --notices NOTICES.txt
