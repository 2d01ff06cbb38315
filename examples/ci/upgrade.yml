# A GitHub Actions workflow that opens a pull request with the week's upgrades.
# Save it as .github/workflows/upgrade.yml.
name: Upgrade vendored packages

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: write
  pull-requests: write

jobs:
  upgrade:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm install -g espalier
      - name: Plan, apply, and open a pull request
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          status=0
          espalier plan --upgrade --exit-code --markdown --out "$RUNNER_TEMP/plan.json" > "$RUNNER_TEMP/body.md" || status=$?
          # 0: nothing to do. 2: there are upgrades.
          [ "$status" = 2 ] || exit "$status"
          git config user.name "github-actions[bot]"
          git config user.email "github-actions[bot]@users.noreply.github.com"
          git switch -c "espalier/upgrade-$GITHUB_RUN_ID"
          # Hooks and builds would run upstream's code beside a token that can push.
          espalier apply --plan "$RUNNER_TEMP/plan.json" --no-hooks --no-build --push
          gh pr create --head "$(git branch --show-current)" --title "Upgrade vendored packages" --body-file "$RUNNER_TEMP/body.md"
