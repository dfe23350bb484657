#!/usr/bin/env bash
# Installs examples/nestjs, or the copy of it that is named, with the package as it is packed now.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
app=${1:-$root/examples/nestjs}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

tarball=$work/$(cd "$root" && npm pack --silent --pack-destination "$work")
cd "$app"
rm -rf node_modules/better-sqlite3 node_modules/typeorm-nested-set
npm install --no-save --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error "$tarball"
# The checkout's driver is compiled already.
rm -rf node_modules/better-sqlite3
ln -s "$root/node_modules/better-sqlite3" node_modules/
