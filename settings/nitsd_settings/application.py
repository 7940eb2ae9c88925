"""The application: its actions, and the notifications that nitsd-agent asks it to show."""

import sys
from collections.abc import Callable
from pathlib import Path

from gi.repository import Adw, Gdk, Gio, GLib, Gtk

from .help import show_about, show_help, show_shortcuts
from .window import Window
from .words import _

APPLICATION = "org.nitsd.Settings"
NOTICES = {
    "setup": (_("Set Up Brightness"), _("nitsd can follow the room’s light and save power. Open Brightness to see how.")),
    "effect-failed": (
        _("Dimming Needs Attention"),
        _("nitsd’s effect could not be built for the new KWin. Dimming and night light will stop until it is."),
    ),
}
# Outside GNOME, a notification's button works only while its sender runs.
ANSWER_TIME_MS = 3_600_000


class Application(Adw.Application):
    def __init__(self) -> None:
        super().__init__(application_id=APPLICATION)
        self.add("setup", lambda: self.window().set_up([]))
        self.add("help", lambda: show_help(self.window()), "F1")
        self.add("shortcuts", lambda: show_shortcuts(self.window()), "<Control>question")
        self.add("about", lambda: show_about(self.window(), self.window().daemon.get("Version") or ""))
        self.add("quit", self.quit, "<Control>q")
        self.set_accels_for_action("window.close", ["<Control>w"])
        self.add("notify", self.notify_of, argument="s")
        self.add("page", lambda index: self.window().stack.set_visible_child(self.window().pages[index % 5][0]), argument="i")
        for index in range(5):
            self.set_accels_for_action(f"app.page({index})", [f"<Alt>{index + 1}"])

    def add(self, name: str, run: Callable[..., None], *keys: str, argument: str = "") -> None:
        action = Gio.SimpleAction.new(name, GLib.VariantType(argument) if argument else None)
        action.connect("activate", lambda _action, value: run(value.unpack()) if argument else run())
        self.add_action(action)
        if keys:
            self.set_accels_for_action(f"app.{name}", keys)

    def window(self) -> Window:
        windows = [window for window in self.get_windows() if isinstance(window, Window)]
        if not windows:
            windows.append(Window(self))
            windows[0].present()
            self.set_inactivity_timeout(0)
            self.withdraw_notification("setup")
        return windows[0]

    def do_startup(self) -> None:
        Adw.Application.do_startup(self)
        # In a checkout, the icon lies beside the package.
        Gtk.IconTheme.get_for_display(Gdk.Display.get_default()).add_search_path(str(Path(__file__).parent.parent))

    def do_activate(self) -> None:
        self.window().present()

    def notify_of(self, notice: str) -> None:
        if notice in NOTICES:
            title, body = NOTICES[notice]
            notification = Gio.Notification.new(title)
            notification.set_body(body)
            notification.set_default_action("app.setup")
            notification.add_button(_("Set Up"), "app.setup")
            self.send_notification(notice, notification)
            if not self.get_windows():
                self.hold()
                self.set_inactivity_timeout(ANSWER_TIME_MS)
                self.release()


def main() -> int:
    # The agent then tries its notification again later.
    if not Gdk.Display.get_default() and not {"-h", "--help"} & set(sys.argv):
        sys.exit("nitsd-settings: there is no display to open a window on")
    GLib.set_prgname(APPLICATION)
    GLib.set_application_name(_("Brightness"))
    return int(Application().run(sys.argv))
