#!/usr/bin/env bash
# From the start of `nitsctl up` to its first write of the backlight, against a bare call on the bus.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/need dbus-daemon systemd
cargo bench --locked --quiet --bench key
