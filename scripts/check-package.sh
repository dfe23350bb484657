#!/usr/bin/env bash
# Packs the package, lints the tarball, and uses it beside each TypeORM from outside the checkout.
# With --git it is installed from this repository's last commit instead.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

tarball=$work/$(npm pack --silent --pack-destination "$work")
npx publint --strict "$tarball"
npx attw --quiet "$tarball" || npx attw "$tarball"

source=$tarball
if [ "${1:-}" = --git ]; then source=git+file://$root; fi

# Compiles the project and the package's declarations. Faults in other packages' are not ours.
compile() {
  local faults
  faults=$("$root/node_modules/.bin/tsc" || true)
  faults=$(awk '/^node_modules\/typeorm-nested-set\// || !/^(node_modules\/| |$)/' <<<"$faults")
  [ -z "$faults" ] || { echo "$faults" >&2 && return 1; }
}

check_beside() (
  cd "$(mktemp -d "$work/app-XXXX")"
  cp "$root"/tests/package/* .
  npm install --loglevel=error --no-audit --no-fund "$source" "$@" @types/node@20 >/dev/null
  # The checkout's driver is compiled already.
  ln -s "$root/node_modules/better-sqlite3" node_modules/
  compile
  node use.mjs
  npx --no-install typeorm-nested-set verify -d data-source.cjs
)

check_beside typeorm@0.3.17 reflect-metadata@0.1.13
for version in 0.3.20 0.3.27 0.3 1.0.0 1; do check_beside "typeorm@$version" reflect-metadata; done
