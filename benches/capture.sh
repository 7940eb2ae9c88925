#!/usr/bin/env bash
# The whole processor time of one sample of the screen under headless sway, capture included.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/need sway swaybg dbus-daemon
cargo bench --locked --quiet --bench capture
