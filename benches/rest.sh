#!/usr/bin/env bash
# Wake-ups, CPU and memory of the daemon and the agent at rest, under sway on the virtual laptop.
set -euo pipefail
"$(dirname "$(readlink -f "$0")")/../tests/vm/run" test_rest | grep -E '^(at rest|OK|FAILED|Assertion)'
