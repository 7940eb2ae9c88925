#!/usr/bin/env bash
# What one sample costs GNOME Shell, against one full repaint in the same run. Fails above 1.5 repaints, or if
# small changes are sampled as often as large ones.
# The Shell is the virtual laptop's, run headless on this machine's processor with software rendering. Needs root.
#   LAPTOP=testing takes the second laptop's Shell. SIZE=1920x1080 sets the screen.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
tests/laptop-vm/build
scripts/need bubblewrap

work=$(mktemp -d)
trap 'umount "$work/root"; rm -rf "$work"' EXIT
mkdir "$work/root"
mount -o loop,ro,noload "${LAPTOP_VM_DIR:-$HOME/.cache/laptop-vm}${LAPTOP:+-$LAPTOP}/disk.img" "$work/root"
packaging/install "${PROGRAMS:-target/release}" "$work/stage" /opt

bwrap --ro-bind "$work/root" / --dev /dev --proc /proc --tmpfs /tmp --tmpfs /run --unshare-pid --unshare-net \
    --ro-bind "$work/stage/opt" /opt --ro-bind gnome-shell/bench /mnt --clearenv --die-with-parent \
    --setenv PATH /usr/bin --setenv HOME /tmp --setenv XDG_RUNTIME_DIR /run --setenv GSETTINGS_BACKEND memory \
    --setenv DBUS_SYSTEM_BUS_ADDRESS unix:path=/run/bus --setenv DBUS_SESSION_BUS_ADDRESS unix:path=/run/bus bash -ec "
        dbus-daemon --session --fork --address unix:path=/run/bus
        gnome-shell --version
        gnome-shell --headless --no-x11 --virtual-monitor ${SIZE:-1920x1080} --unsafe-mode &
        gdbus wait --session --timeout 60 org.gnome.Shell
        sleep 5
        busctl --user --timeout=120 call org.gnome.Shell /org/gnome/Shell org.gnome.Shell Eval s \
            'import(\"file:///mnt/sample.js\").then(bench => bench.run())' >&2
    " 2>"$work/log" | tee "$work/figures" || true
# shellcheck disable=SC2016 # awk expands it
verdict='/repaints a sample/ && $1 <= 1.5 || /caret/ && $1 > 0 && $1 <= 1 || /window/ && $1 > 2 { good++ }
    END { exit good != 4 }'
if ! awk "$verdict" "$work/figures"; then
    tail -n 30 "$work/log" >&2
    exit 1
fi
