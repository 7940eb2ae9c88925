#!/usr/bin/env bash
# Halftoning a 1080p frame on one core, against copying it.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
cargo bench --locked --quiet --bench wide_view
