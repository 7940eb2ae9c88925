#!/usr/bin/env bash
# From a frame in memory to a finished LUT, beside OpenCV and a plain read. Usage: picture.sh [IMAGE...]
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
cargo bench --locked --quiet --bench picture -- "$@"
