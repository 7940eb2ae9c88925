"""The check of this machine: one dialog for each of the daemon's questions."""

from gi.repository import Adw, GLib, Gtk

from .daemon import ROOT, Daemon
from .dialogs import tell
from .words import _, from_daemon

CHECK = "org.nitsd.Check1"
# Slow enough to be no flicker.
HOLD_MS = 1200
# The screen must not go on changing at somebody who has left.
ANSWER_TIMEOUT_SECONDS = 120
HEADINGS = {"backlight": _("Backlight"), "sensor": _("Light Sensor"), "curve": _("Picture"), "dimming": _("Dimming")}


class Check:
    def __init__(self, parent: Gtk.Window, daemon: Daemon) -> None:
        self.parent, self.daemon = parent, daemon
        # The question that is open, if there is one.
        self.dialog: Adw.MessageDialog | None = None
        self.asked_at = 0

    def start(self) -> None:
        self.daemon.call(f"{CHECK}.Begin", None, ROOT, self.ask, lambda why: tell(self.parent, _("Check Stopped"), why))

    def ask(self, step: str, question: str) -> None:
        if step == "done":
            self.daemon.call(f"{CHECK}.Finish", None, ROOT, self.show_findings, self.stop)
            return
        dialog = Adw.MessageDialog(transient_for=self.parent, modal=True, heading=HEADINGS.get(step, step), body=from_daemon(question))
        for response, label in (("stop", _("_Stop")), ("no", _("_No")), ("yes", _("_Yes"))):
            dialog.add_response(response, label)
        dialog.set_close_response("stop")
        dialog.connect("response", self.answer)
        self.dialog = dialog
        self.asked_at = GLib.get_monotonic_time()
        dialog.present()
        self.show(dialog, True)

    def show(self, dialog: Adw.MessageDialog, is_second: bool) -> None:
        def shown() -> None:
            GLib.timeout_add(HOLD_MS, self.show, dialog, not is_second)

        def failed(why: str) -> None:
            if dialog == self.dialog:
                self.stop(why)

        if GLib.get_monotonic_time() - self.asked_at > ANSWER_TIMEOUT_SECONDS * 1e6:
            failed(_("There was no answer for two minutes"))
        elif dialog == self.dialog:
            self.daemon.call(f"{CHECK}.Show", GLib.Variant("(b)", (is_second,)), ROOT, shown, failed)

    def answer(self, dialog: Adw.MessageDialog, response: str) -> None:
        if dialog != self.dialog:
            return
        self.dialog = None
        if response == "stop":
            self.stop()
        else:
            self.daemon.call(f"{CHECK}.Answer", GLib.Variant("(b)", (response == "yes",)), ROOT, self.ask, self.stop)

    def stop(self, why: str = "") -> None:
        dialog = self.dialog
        self.dialog = None
        if dialog:
            dialog.close()
        self.daemon.call("org.nitsd.Calibration1.EndMeasuring", None, ROOT, otherwise=lambda _why: None)
        if why:
            tell(self.parent, _("Check Stopped"), _("{why}. Everything is put back.").format(why=why))

    def show_findings(self, findings: list[tuple[str, str, str]]) -> None:
        lines = [f"{HEADINGS.get(step, step)}: {from_daemon(sentence)}" for step, _outcome, sentence in findings]
        tell(self.parent, _("Check Finished"), "\n\n".join(lines))
