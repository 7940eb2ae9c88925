"""Help, the keyboard shortcuts and About."""

from pathlib import Path

from gi.repository import Adw, Gdk, Gtk

from .dialogs import Sheet, tell
from .rows import Row, group
from .words import _

MANUAL = Path(__file__).resolve().parents[2] / "doc/nitsd/html/index.html"
SHORTCUTS = {
    "<Alt>1...5": _("Go to a Page"),
    "F10": _("Main Menu"),
    "F1": _("Help"),
    "<Control>question": _("Keyboard Shortcuts"),
    "<Control>w": _("Close Window"),
    "<Control>q": _("Quit"),
}


def show_help(parent: Gtk.Window) -> None:
    if MANUAL.exists():
        Gtk.show_uri(parent, MANUAL.as_uri(), Gdk.CURRENT_TIME)
    else:
        tell(parent, _("Manual Not Installed"), _("It should be in {file}.").format(file=MANUAL))


def show_shortcuts(parent: Gtk.Window) -> None:
    page, rows = Adw.PreferencesPage(vexpand=True), [Row(title) for title in SHORTCUTS.values()]
    for row, keys in zip(rows, SHORTCUTS):
        row.add_suffix(Gtk.ShortcutLabel(accelerator=keys, valign=Gtk.Align.CENTER))
    page.add(group("", *rows))
    Sheet(parent, _("Keyboard Shortcuts"), page).present()


def show_about(parent: Gtk.Window, version: str) -> None:
    about = Adw.AboutWindow(transient_for=parent, application_name=_("Brightness"), application_icon=parent.get_icon_name(), version=version)
    about.set_developer_name(_("The nitsd contributors"))
    about.set_license(_("You may use it under the MIT licence or the Apache licence 2.0."))
    about.set_translator_credits(_("translator-credits"))
    about.add_legal_section(_("Cities"), "GeoNames", Gtk.License.CUSTOM, "CC BY 4.0")
    about.present()
