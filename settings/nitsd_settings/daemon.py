"""The daemon, as the windows see it. No call here blocks."""

from collections.abc import Callable
from typing import Any

from gi.repository import Gio, GLib

from .words import _, reason

NAME, ROOT, PANEL = "org.nitsd.Daemon1", "/org/nitsd", "/org/nitsd/display/auto"
DISPLAY = "org.nitsd.Display1"
CHANGES = ("object-added", "object-removed", "interface-added", "interface-removed", "interface-proxy-properties-changed")


def reader(
    then: Callable[..., None] | None, otherwise: Callable[[str], None]
) -> Callable[[Gio.DBusConnection, Gio.AsyncResult], None]:
    """What takes the answer to a call."""

    def answered(bus: Gio.DBusConnection, result: Gio.AsyncResult) -> None:
        try:
            results = bus.call_finish(result).unpack()
        except GLib.Error as error:
            words = error.message.split(": ", 1)[-1] if error.message.startswith("GDBus.") else error.message
            otherwise(reason(words))
        else:
            if then:
                then(*results)

    return answered


class Daemon:
    def __init__(self, on_change: Callable[[], None], on_error: Callable[[str], None]) -> None:
        self.on_change, self.on_error = on_change, on_error
        self.manager: Gio.DBusObjectManagerClient | None = None
        self.is_change_due = False
        self.calls_out = 0
        flags = Gio.DBusObjectManagerClientFlags.DO_NOT_AUTO_START
        Gio.DBusObjectManagerClient.new_for_bus(Gio.BusType.SYSTEM, flags, NAME, ROOT, None, None, None, self.connected)

    def connected(self, _source: object, result: Gio.AsyncResult, *_data: object) -> None:
        try:
            self.manager = Gio.DBusObjectManagerClient.new_for_bus_finish(result)
        except GLib.Error as error:
            self.on_error(_("Cannot reach the system bus: {why}").format(why=error.message))
        else:
            for change in CHANGES:
                self.manager.connect(change, self.changed)
        self.changed()

    def changed(self, *_details: object) -> None:
        """Widgets are left alone while a write is on its way, or they would jump back for a moment."""

        def tell() -> None:
            self.is_change_due = False
            if not self.calls_out:
                self.on_change()

        if not self.is_change_due:
            self.is_change_due = True
            GLib.timeout_add(50, tell)

    def get(self, name: str, path: str = PANEL) -> Any:
        """`None` while the daemon or the screen is away."""
        screen = self.manager and self.manager.get_interface(path, DISPLAY)
        value = screen and screen.get_cached_property(name)
        return None if value is None else value.unpack()

    def screens(self) -> list[str]:
        """The object of each screen that is there, the built-in panel first."""
        paths = sorted(it.get_object_path() for it in self.manager.get_objects()) if self.manager else []
        others = [path for path in paths if self.get("Connector", path) not in (None, self.get("Connector"))]
        has_panel = self.get("Connector") or "backlight" in (self.get("Devices") or {})
        return [PANEL] * bool(has_panel or not others) + others

    def call(
        self,
        method: str,
        arguments: GLib.Variant | None = None,
        path: str = PANEL,
        then: Callable[..., None] | None = None,
        otherwise: Callable[[str], None] | None = None,
    ) -> None:
        """`method` is a full name, or one of Display1's. `then` gets the results, and `otherwise` the error's words."""

        if self.manager:
            interface, _, member = method.rpartition(".")
            bus, flags = self.manager.get_connection(), Gio.DBusCallFlags.NO_AUTO_START
            bus.call(NAME, path, interface or DISPLAY, member, arguments, None, flags, -1, None, reader(then, otherwise or self.on_error))

    def change(self, method: str, arguments: GLib.Variant, path: str = PANEL, then: Callable[[], None] | None = None) -> None:
        """A call after which the widgets show the daemon's state again, whatever came of it."""

        def ended(problem: str = "") -> None:
            self.calls_out -= 1
            self.changed()
            if problem:
                self.on_error(problem)
            elif then:
                then()

        self.calls_out += 1
        self.call(method, arguments, path, ended, ended)

    def put(self, name: str, signature: str, value: object, path: str = PANEL, then: Callable[[], None] | None = None) -> None:
        arguments = GLib.Variant("(ssv)", (DISPLAY, name, GLib.Variant(signature, value)))
        self.change("org.freedesktop.DBus.Properties.Set", arguments, path, then)

    def put_schedule(self, then: Callable[[], None] | None = None, /, **changes: str | int) -> None:
        entries = {key: GLib.Variant("s" if isinstance(it, str) else "u", it) for key, it in changes.items()}
        self.put("Schedule", "a{sv}", entries, then=then)
