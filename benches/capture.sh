#!/usr/bin/env bash
# The whole processor time of content dimming while typing and in a film, under headless sway and Xvfb. A quarter of an hour.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/need sway xvfb dbus-daemon
# The release that a film's cost is held against, optimised as this one is.
released=$PWD/target/released/optimised
if [[ ! -x $released/bin/nitsd-agent ]]; then
    source=$(mktemp -d)
    trap 'rm -r "$source"' EXIT
    git archive 188370b | tar -x -C "$source"
    cargo install --locked --quiet --path "$source" --root "$released" --target-dir "$source/target"
fi
cargo build --release --locked --quiet --example headless_gamma
cargo bench --locked --quiet --bench capture -- target/release/examples/libheadless_gamma.so "$released/bin"
