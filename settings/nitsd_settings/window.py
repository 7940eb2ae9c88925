"""The main window."""

from gi.repository import Adw, Gio, GObject, Gtk

from . import system
from .brightness import BrightnessPage
from .daemon import Daemon
from .dialogs import tell
from .night import NightPage
from .picture import PicturePage
from .presets import PresetsPage
from .rows import name_for_screen_reader
from .setup import SetupWindow
from .status import StatusPage
from .words import _

MENU = [
    {"app.setup": _("_Set Up")},
    {"app.shortcuts": _("_Keyboard Shortcuts"), "app.help": _("_Help"), "app.about": _("_About Brightness")},
]


def main_menu() -> Gtk.MenuButton:
    menu = Gio.Menu()
    for items in MENU:
        section = Gio.Menu()
        for action, label in items.items():
            section.append(label, action)
        menu.append_section(None, section)
    button = Gtk.MenuButton(icon_name="open-menu-symbolic", menu_model=menu, primary=True, tooltip_text=_("Main Menu"))
    name_for_screen_reader(button, _("Main Menu"))
    return button


class Window(Adw.ApplicationWindow):
    def __init__(self, application: Adw.Application) -> None:
        super().__init__(application=application, title=_("Brightness"), icon_name=application.get_application_id())
        self.set_default_size(840, 720)
        self.set_size_request(340, 240)
        self.daemon = Daemon(self.refresh, lambda why: tell(self, _("Could Not Make the Change"), why))
        self.setup: SetupWindow | None = None
        toasts = Adw.ToastOverlay()
        self.status = StatusPage(self.daemon, self.set_up)
        self.pages: list[tuple[Adw.PreferencesPage, str, str]] = [
            (BrightnessPage(self.daemon), _("_Screens"), "display-brightness-symbolic"),
            (PicturePage(self.daemon), _("_Picture"), "image-x-generic-symbolic"),
            (NightPage(self.daemon), _("_Night"), "night-light-symbolic"),
            (PresetsPage(self.daemon, toasts), _("P_resets"), "view-list-symbolic"),
            (self.status, _("S_tatus"), "dialog-information-symbolic"),
        ]
        self.stack = Adw.ViewStack(vexpand=True, visible=False)
        toasts.set_child(self.stack)
        self.stack.bind_property("visible", toasts, "visible", GObject.BindingFlags.SYNC_CREATE)
        for page, title, icon in self.pages:
            self.stack.add_titled_with_icon(page, None, title, icon).set_use_underline(True)
        self.switcher = Adw.ViewSwitcherTitle(stack=self.stack, title=self.get_title(), view_switcher_enabled=False)
        self.bar = Adw.ViewSwitcherBar(stack=self.stack, visible=False)
        self.switcher.bind_property("title-visible", self.bar, "reveal", GObject.BindingFlags.SYNC_CREATE)
        header = Adw.HeaderBar(title_widget=self.switcher)
        header.pack_end(main_menu())

        start = Gtk.Button(use_underline=True, halign=Gtk.Align.CENTER, css_classes=["pill", "suggested-action"])
        start.set_child(Gtk.Label(label=_("_Start"), use_underline=True, mnemonic_widget=start))
        start.connect("clicked", lambda _button: system.start_daemon(self.daemon.on_error))
        self.absence = Adw.StatusPage(icon_name="display-brightness-symbolic", title=_("nitsd Is Not Running"), child=start)
        self.absence.set_properties(description=_("Once started, it also runs at every boot."), vexpand=True, visible=False)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        for part in (header, self.absence, toasts, self.bar):
            box.append(part)
        self.set_content(box)
        self.connect("notify::is-active", self.look_again)

    def look_again(self, *_details: object) -> None:
        """A monitor's own buttons tell nobody."""
        if self.is_active():
            for path in self.daemon.screens():
                self.daemon.call("Refresh", None, path, self.daemon.changed, lambda _why: None)

    def set_up(self, step: list[str]) -> None:
        """Opens the set-up page, and takes the step if there is one."""
        if not (self.setup and self.setup.get_visible()):
            self.setup = SetupWindow(self, self.daemon)
        self.setup.present()
        self.setup.run(step)

    def refresh(self) -> None:
        is_usable = self.daemon.get("Problems") is not None
        # GTK would move the focus on to some button of the switcher.
        if is_usable and not self.stack.get_visible():
            self.set_focus(None)
        self.switcher.set_view_switcher_enabled(is_usable)
        self.bar.set_visible(is_usable)
        self.stack.set_visible(is_usable)
        self.absence.set_visible(not is_usable)
        if self.setup:
            self.setup.refresh()
        if is_usable:
            for page, *_details in self.pages:
                page.refresh()
            count = len(self.status.findings(with_notes=False))
            self.stack.get_page(self.status).set_badge_number(count)
            self.stack.get_page(self.status).set_needs_attention(count > 0)
        else:
            self.absence.get_child().grab_focus()
