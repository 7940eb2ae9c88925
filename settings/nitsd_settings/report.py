"""Saves what `nitsctl report` prints, where the user chooses."""

from typing import ClassVar

from gi.repository import Gio, GLib, Gtk

from . import system
from .dialogs import tell
from .words import _


class ReportDialog(Gtk.FileChooserNative):
    # GTK does not keep a native dialog alive.
    latest: ClassVar["ReportDialog | None"] = None

    def __init__(self, parent: Gtk.Window) -> None:
        super().__init__(title=_("Save a Report"), transient_for=parent, modal=True, action=Gtk.FileChooserAction.SAVE)
        self.parent = parent
        self.set_current_name("nitsd-report.txt")
        self.connect("response", self.answered)

    def ask(self) -> None:
        ReportDialog.latest = self
        self.show()

    def answered(self, _dialog: Gtk.FileChooserNative, response: int) -> None:
        if response == Gtk.ResponseType.ACCEPT:
            file = self.get_file()
            system.nitsctl(["report", "-"], lambda report: self.save(file, report), self.fail)

    def save(self, file: Gio.File, report: str) -> None:
        try:
            file.replace_contents(report.encode(), None, False, Gio.FileCreateFlags.NONE)
        except GLib.Error as error:
            self.fail(error.message)
        else:
            tell(self.parent, _("Report Saved"), _("It is in {file}.").format(file=file.get_parse_name()))

    def fail(self, why: str) -> None:
        tell(self.parent, _("Report Not Saved"), why)
