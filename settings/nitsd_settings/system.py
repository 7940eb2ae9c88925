"""What the app asks of `nitsctl` and of systemd. Nothing here blocks."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from gi.repository import Gio, GLib

from .daemon import reader
from .words import reason

SYSTEMD = ("org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager")
BESIDE_US = Path(__file__).resolve().parents[3] / "bin"


def nitsctl(arguments: list[str], then: Callable[[str], None], otherwise: Callable[[str], None]) -> None:
    """`then` gets what it printed, and `otherwise` why it failed."""

    def ended(process: Gio.Subprocess, result: Gio.AsyncResult) -> None:
        _is_read, printed, complaint = process.communicate_utf8_finish(result)
        if process.get_successful():
            then(printed)
        else:
            otherwise("\n".join(reason(line.removeprefix("nitsctl: ")) for line in complaint.splitlines()))

    program = shutil.which("nitsctl", path=f"{BESIDE_US}:{os.environ.get('PATH', os.defpath)}") or "nitsctl"
    try:
        process = Gio.Subprocess.new([program, *arguments], Gio.SubprocessFlags.STDOUT_PIPE | Gio.SubprocessFlags.STDERR_PIPE)
    except GLib.Error as error:
        otherwise(error.message)
    else:
        process.communicate_utf8_async(None, None, ended)


def systemd(kind: Gio.BusType, calls: list[tuple[str, GLib.Variant]], otherwise: Callable[[str], None]) -> None:
    """Makes these calls in turn. polkit may ask for a password."""
    if calls:
        try:
            bus = Gio.bus_get_sync(kind)
        except GLib.Error as error:
            otherwise(error.message)
        else:
            go_on = reader(lambda *_results: systemd(kind, calls[1:], otherwise), otherwise)
            bus.call(*SYSTEMD, *calls[0], None, Gio.DBusCallFlags.ALLOW_INTERACTIVE_AUTHORIZATION, GLib.MAXINT, None, go_on)


def restart(unit: str) -> tuple[str, GLib.Variant]:
    return "RestartUnit", GLib.Variant("(ss)", (unit, "replace"))


def start_daemon(otherwise: Callable[[str], None]) -> None:
    enable = "EnableUnitFiles", GLib.Variant("(asbb)", (["nitsd.service"], False, False))
    systemd(Gio.BusType.SYSTEM, [enable, restart("nitsd.service")], otherwise)
