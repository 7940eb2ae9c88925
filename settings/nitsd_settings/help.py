"""Help, the keyboard shortcuts and About."""

from gi.repository import Adw, Gtk

from .dialogs import Sheet
from .rows import Row, group
from .words import _

TOPICS = {
    _("What Are Nits?"): _(
        "Nits measure the light that a screen gives, so the same number is equally bright on any screen. A dark room needs "
        "about 20, and an office about 150."
    ),
    _("It Is Too Bright or Too Dark"): _(
        "Set the brightness that you like, here or with the keys. Automatic brightness remembers it for that light."
    ),
    _("The Brightness Changes with the Picture"): _(
        "Dimming should not be seen. If it is, use Calibrate by Eye on the Status page, or choose a gentler dimming."
    ),
    _("I Need True Colours"): _("Choose the Photo preset, or add a rule for the app that needs them."),
    _("Something Does Not Work"): _(
        "The Status page says why, and has a button wherever one can help. To report a fault, save a report there."
    ),
}
SHORTCUTS = {
    "<Alt>1...5": _("Go to a Page"),
    "F10": _("Main Menu"),
    "F1": _("Help"),
    "<Control>question": _("Keyboard Shortcuts"),
    "<Control>w": _("Close Window"),
    "<Control>q": _("Quit"),
}


def show_help(parent: Gtk.Window) -> None:
    page = Adw.PreferencesPage(vexpand=True)
    page.add(group("", *(Row(*topic) for topic in TOPICS.items())))
    Sheet(parent, _("Help"), page).present()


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
