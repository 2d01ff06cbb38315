#!/bin/sh
# Saves repositories as one release of Espalier leaves them, for test/cli/released.test.js.
# usage: save-released-fixtures.sh CLI OUT.tar.gz, where CLI is that release's built command
set -eu
cli=$(realpath "$1") out=$(realpath "$2") top=$(mktemp -d)
export HOME="$top" ESPALIER_CACHE_DIR="$top/cache" GIT_CONFIG_NOSYSTEM=1
git config --global user.name 'Test User'
git config --global user.email user@example.org
git config --global init.defaultBranch main
git config --global init.templateDir ''
git config --global "url.file://$top/upstreams/.insteadOf" file:///upstreams/

espalier() { node "$cli" "$@"; }
set_line() { sed -i.old "$2s/.*/$3/" "$1" && rm "$1.old"; }

git init -q "$top/source" && cd "$top/source"
seq -f 'line %g' 20 >a.txt
git add . && git commit -qm 'Release v1.0' && git tag v1.0
set_line a.txt 20 v1.1
git commit -qam 'Release v1.1' && git tag v1.1
git clone -q --bare . "$top/upstreams/lib" && git -C "$top/upstreams/lib" remote remove origin

# Makes the host $1, with history $2, and lib at v1.0 edited on line $3. $4 names another upstream.
edited_host() {
  git init -q "$top/$1" && cd "$top/$1"
  git commit -q --allow-empty -m Start
  printf 'policy:\n  history: %s\npackages:\n  lib:\n    remote: file:///upstreams/%s\n    version: v1.0\n' "$2" "${4:-lib}" >espalier.yaml
  espalier apply --yes
  set_line vendor/lib/a.txt "$3" mine
  git commit -qam 'My edit'
  sed -i.old /version:/d espalier.yaml && rm espalier.yaml.old
  git commit -qam 'Follow releases'
}

edited_host linear linear 1 && espalier upgrade --yes
edited_host squash squash 1 && espalier upgrade --yes
edited_host saved linear 1 && espalier plan --upgrade --out ../plan.json
edited_host stopped linear 20 && { espalier upgrade --yes --on-conflict=markers || test $? = 3; }

# Releases since the first also have shared packages, patch files and proposals.
more=
if espalier propose --help | grep -q '^Usage: espalier propose'; then
  more='pruned shared reinstalled proposed'
  cd "$top/source" && git checkout -q v1.0
  seq -f 'doc %g' 20 >doc.txt
  git add . && git commit -qm 'Release v1.0' && git tag -f v1.0 && git cherry-pick v1.1 && git tag -f v1.1
  git init -q --bare "$top/upstreams/wide" && git push -q --tags "$top/upstreams/wide" HEAD:refs/heads/main

  edited_host pruned linear 1 wide && git rm -q vendor/lib/doc.txt && echo own >vendor/lib/own.txt
  git add . && git commit -qm 'Prune and add' && espalier upgrade --yes
  edited_host shared linear 20 wide && git rm -q vendor/lib/doc.txt && echo own >vendor/lib/own.txt
  git add . && git commit -qm 'Prune and add' && espalier set lib shared true --yes
  espalier upgrade --yes --on-conflict=markers || test $? = 3
  edited_host reinstalled linear 1 && espalier reinstall lib --yes
  edited_host proposed linear 1 && espalier propose
fi

cd "$top"
for journal in */.git/espalier/journal.json; do sed -i.old "s|$top|WORLD|g" "$journal"; done
tar -czf "$out" --exclude='*.old' --owner=0 --group=0 upstreams linear squash saved stopped plan.json $more
rm -rf "$top"
