"""The main window, and the application around it."""

import sys

from gi.repository import Adw, Gio, GLib, Gtk

from .brightness import BrightnessPage
from .check import Check
from .daemon import Daemon
from .eye import ask_and_calibrate
from .night import NightPage
from .picture import PicturePage
from .presets import PresetsPage
from .status import StatusPage

APPLICATION = "org.nitsd.Settings"
AWAY = ("nitsd is not running", "Start it with <tt>sudo systemctl enable --now nitsd</tt>, and this window carries on.")


class Window(Adw.ApplicationWindow):
    def __init__(self, application: Adw.Application) -> None:
        super().__init__(application=application, title="Brightness", default_width=800, default_height=790, icon_name=APPLICATION)
        self.daemon = Daemon(self.refresh, self.tell)
        self.status = StatusPage(
            self.daemon, lambda: Check(self, self.daemon, self.tell).start(), lambda: ask_and_calibrate(self, self.daemon, self.tell)
        )
        self.pages: list[tuple[Adw.PreferencesPage, str, str]] = [
            (BrightnessPage(self.daemon), "_Brightness", "display-brightness-symbolic"),
            (PicturePage(self.daemon), "_Picture", "image-x-generic-symbolic"),
            (NightPage(self.daemon), "_Night light", "night-light-symbolic"),
            (PresetsPage(self.daemon), "P_resets", "view-list-symbolic"),
            (self.status, "_Status", "dialog-information-symbolic"),
        ]
        self.stack = Adw.ViewStack(vexpand=True, visible=False)
        for page, title, icon in self.pages:
            self.stack.add_titled_with_icon(page, None, title, icon).set_use_underline(True)
        self.switcher = Adw.ViewSwitcher(stack=self.stack, policy=Adw.ViewSwitcherPolicy.WIDE, visible=False)
        self.absence = Adw.StatusPage(icon_name="dialog-warning-symbolic", focusable=True, vexpand=True, visible=False)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        for part in (Adw.HeaderBar(title_widget=self.switcher), self.absence, self.stack):
            box.append(part)
        self.set_content(box)
        self.connect("notify::is-active", self.look_again)

    def look_again(self, *_details: object) -> None:
        """A monitor's own buttons tell nobody."""
        if self.is_active():
            for path in self.daemon.screens():
                self.daemon.call("Refresh", None, path, self.daemon.changed, lambda _: None)

    def tell(self, message: str) -> None:
        """In a dialog, which a screen reader reads out, unlike a toast."""
        dialog = Adw.MessageDialog(transient_for=self, modal=True, title="Notice", body=f"{message}.")
        dialog.add_response("close", "Close")
        dialog.present()

    def refresh(self) -> None:
        is_usable = self.daemon.get("Problems") is not None
        self.switcher.set_visible(is_usable)
        self.stack.set_visible(is_usable)
        self.absence.set_visible(not is_usable)
        if is_usable:
            for page, _, _ in self.pages:
                page.refresh()
            count = len(self.status.problems(with_notes=False))
            self.stack.get_page(self.status).set_badge_number(count)
            self.stack.get_page(self.status).set_needs_attention(count > 0)
        else:
            title, remedy = AWAY
            self.absence.set_title(title)
            self.absence.set_description(remedy)
            self.absence.grab_focus()


def main() -> int:
    GLib.set_prgname(APPLICATION)
    GLib.set_application_name("nitsd Settings")
    application = Adw.Application(application_id=APPLICATION)
    application.connect("activate", lambda _: (application.get_active_window() or Window(application)).present())
    leave = Gio.SimpleAction(name="quit")
    leave.connect("activate", lambda *_: application.quit())
    application.add_action(leave)
    application.set_accels_for_action("app.quit", ["<Control>q", "<Control>w"])
    return application.run(sys.argv)
