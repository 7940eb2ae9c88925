"""Calibration by eye: the warning, and the white screen on which the matches are made."""

from gi.repository import Adw, Gdk, GLib, Gtk

from .daemon import ROOT, Daemon
from .dialogs import tell
from .rows import name_for_screen_reader
from .words import _

EYE = "org.nitsd.EyeCalibration1"
# Each change may blink, and three flashes a second can set off a seizure.
HOLD_MS = 500
# The screen must not go on flickering at somebody who has left or is unwell.
KEY_TIMEOUT_SECONDS = 60
LEAST_NITS, MOST_NITS = 20, 5000
WARNING = _(
    "For about two minutes the brightness will jump, and may blink dark, about twice a second. Do not go on if you, or anyone "
    "who can see the screen, has photosensitive epilepsy or gets migraines from flicker. Stop if you feel unwell."
)
METHOD = _(
    "The screen alternates between two states, A and B, and you make them equally bright. First dim the room, and switch off "
    "the desktop’s own night light."
)
# Each answer's button and key.
ANSWERS = {
    "stop": (_("Stop (Esc)"), "Escape"),
    "back": (_("Back (Backspace)"), "BackSpace"),
    "much-darker": (_("Darker (↓)"), "Down"),
    "darker": (_("A Little Darker (←)"), "Left"),
    "brighter": (_("A Little Brighter (→)"), "Right"),
    "much-brighter": (_("Brighter (↑)"), "Up"),
    "same": (_("The Same (Enter)"), "Return|KP_Enter"),
}
STYLE = b".white-patch { background: white; }"


def typed_nits(text: str) -> float | None:
    """0 for nothing typed, and `None` for what no panel gives."""
    if not text.strip():
        return 0
    try:
        nits = float(text.lower().strip().removesuffix("nits").replace(",", "."))
    except ValueError:
        return None
    return nits if LEAST_NITS <= nits <= MOST_NITS else None


def ask_and_calibrate(parent: Gtk.Window, daemon: Daemon) -> None:
    question = _("Full brightness in nits, if known")
    entry = Gtk.Entry(placeholder_text=question, input_purpose=Gtk.InputPurpose.NUMBER)
    name_for_screen_reader(entry, question)
    heading, body = _("The Screen Will Flicker"), f"{WARNING}\n\n{METHOD}"
    dialog = Adw.MessageDialog(transient_for=parent, modal=True, heading=heading, body=body, extra_child=entry)
    dialog.add_response("cancel", _("_Cancel"))
    dialog.add_response("start", _("_Start"))
    dialog.set_default_response("cancel")
    entry.connect("changed", lambda _source: dialog.set_response_enabled("start", typed_nits(entry.get_text()) is not None))

    def begin(*_details: object) -> None:
        nits = typed_nits(entry.get_text()) or 0
        daemon.call(f"{EYE}.Begin", None, ROOT, lambda: MatchWindow(parent, daemon, nits).start())

    dialog.connect("response::start", begin)
    dialog.present()


class MatchWindow(Gtk.Window):
    def __init__(self, parent: Gtk.Window, daemon: Daemon, nits: float) -> None:
        super().__init__(title=_("Calibration by Eye"), transient_for=parent, modal=True, destroy_with_parent=True)
        self.parent, self.daemon, self.nits = parent, daemon, nits
        self.is_over = self.is_finishing = False
        self.progress = _("First match")
        # How many states of this match have been shown. Before both have, Enter is a key that bounced or was held.
        self.states_shown = 0
        self.turn = 0
        self.last_answer = GLib.get_monotonic_time()

        style, patch = Gtk.CssProvider(), Gtk.Box(vexpand=True, css_classes=["white-patch"])
        if hasattr(style, "load_from_string"):
            style.load_from_string(STYLE.decode())
        else:
            style.load_from_data(STYLE)
        Gtk.StyleContext.add_provider_for_display(self.get_display(), style, Gtk.STYLE_PROVIDER_PRIORITY_APPLICATION)
        self.state = Gtk.Label(css_classes=["title-3", "numeric"])
        buttons = Gtk.FlowBox(selection_mode=Gtk.SelectionMode.NONE, halign=Gtk.Align.CENTER, margin_bottom=12)
        keys = Gtk.ShortcutController(propagation_phase=Gtk.PropagationPhase.CAPTURE)
        for answer, (label, key) in ANSWERS.items():
            button = Gtk.Button(label=label)
            button.connect("clicked", lambda _button, answer=answer: self.answer(answer))
            buttons.append(Gtk.FlowBoxChild(child=button, focusable=False))
            action = Gtk.CallbackAction.new(lambda *_details, answer=answer: self.press(answer))
            keys.add_shortcut(Gtk.Shortcut.new(Gtk.ShortcutTrigger.parse_string(key), action))
        self.add_controller(keys)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=12)
        for part in (patch, self.state, Gtk.Label(label=_("Make B as bright as A. Look past the blink between them.")), buttons):
            box.append(part)
        self.set_child(box)
        self.connect("close-request", lambda _source: self.stop())

    def start(self) -> None:
        monitors: list[Gdk.Monitor] = list(self.get_display().get_monitors())
        # Some X11 drivers leave out the hyphen.
        wanted = (self.daemon.get("Connector") or "").replace("-", "")
        panel = next((it for it in monitors if (it.get_connector() or "").replace("-", "") == wanted), monitors[0])
        self.set_default_size(panel.get_geometry().width, panel.get_geometry().height)
        self.fullscreen_on_monitor(panel)
        self.present()
        self.show_next()

    def show_next(self) -> None:
        """The screen keeps its own pace, so that no rate of key presses can make it flicker faster."""
        turn, is_second = self.turn, self.states_shown % 2 == 1

        def shown() -> None:
            if turn == self.turn:
                self.states_shown += 1
                self.state.set_text(_("{progress}, showing {state}").format(progress=self.progress, state="AB"[is_second]))
            GLib.timeout_add(HOLD_MS, self.show_next)

        def failed(why: str) -> None:
            if not self.is_finishing:
                self.stop(why)

        if GLib.get_monotonic_time() - self.last_answer > KEY_TIMEOUT_SECONDS * 1e6:
            self.stop(_("No key was pressed for a minute"))
        elif not self.is_over and not self.is_finishing:
            self.daemon.call(f"{EYE}.Show", GLib.Variant("(b)", (is_second,)), ROOT, shown, failed)

    def press(self, answer: str) -> bool:
        self.answer(answer)
        return Gdk.EVENT_STOP

    def answer(self, answer: str) -> None:
        self.last_answer = GLib.get_monotonic_time()
        if self.is_finishing or answer == "same" and self.states_shown < 2:
            return
        if answer == "stop":
            self.stop()
            return
        if answer in ("same", "back"):
            self.turn, self.states_shown = self.turn + 1, 0
        self.daemon.call(f"{EYE}.Answer", GLib.Variant("(s)", (answer,)), ROOT, self.answered, self.stop)

    def answered(self, made: int, most: int, is_done: bool) -> None:
        self.progress = _("Match {number} of at most {most}").format(number=made + 1, most=most)
        if is_done and not self.is_finishing:
            self.is_finishing = True
            nits = GLib.Variant("(d)", (self.nits,))
            self.daemon.call(f"{EYE}.Finish", nits, ROOT, lambda: self.end(_("Calibration Finished"), _("It is stored, and in use.")), self.stop)

    def stop(self, why: str = "") -> None:
        if not self.is_over:
            self.daemon.call("org.nitsd.Calibration1.EndMeasuring", None, ROOT, otherwise=lambda _source: None)
            self.end(_("Calibration Stopped"), f"{why}. " * bool(why) + _("Nothing was changed."))

    def end(self, heading: str, outcome: str) -> None:
        self.is_over = True
        self.destroy()
        tell(self.parent, heading, outcome)
