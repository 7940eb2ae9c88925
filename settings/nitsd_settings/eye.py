"""Calibration by eye: the warning, and the white screen on which the matches are made."""

from collections.abc import Callable

from gi.repository import Adw, Gdk, GLib, Gtk

from .daemon import ROOT, Daemon
from .rows import name_for_screen_reader

EYE = "org.nitsd.EyeCalibration1"
# Each change may blink, and three flashes a second can set off a seizure.
HOLD_MS = 500
# The screen must not go on flickering at somebody who has left or is unwell.
KEY_TIMEOUT_SECONDS = 60
LEAST_NITS, MOST_NITS = 20, 5000
WARNING = """For about two minutes the brightness will jump, and may blink dark, about twice a second. Do not go on if you, \
or anyone who can see the screen, has photosensitive epilepsy or gets migraines from flicker. Stop if you feel unwell.

The screen alternates between two states, A and B, and you make them equally bright. First dim the room, and switch off \
the desktop's own night light."""
# Each answer's button and key.
ANSWERS = {
    "stop": ("Stop (Esc)", "Escape"),
    "back": ("Back (Backspace)", "BackSpace"),
    "much-darker": ("Darker (Down)", "Down"),
    "darker": ("A little darker (Left)", "Left"),
    "brighter": ("A little brighter (Right)", "Right"),
    "much-brighter": ("Brighter (Up)", "Up"),
    "same": ("The same (Enter)", "Return|KP_Enter"),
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


def ask_and_calibrate(parent: Gtk.Window, daemon: Daemon, tell: Callable[[str], None]) -> None:
    question = "The maker's figure in nits, if you know it"
    entry = Gtk.Entry(placeholder_text=question, input_purpose=Gtk.InputPurpose.NUMBER)
    name_for_screen_reader(entry, question)
    dialog = Adw.MessageDialog(transient_for=parent, modal=True, heading="The screen will flicker", body=WARNING, extra_child=entry)
    dialog.add_response("cancel", "_Cancel")
    dialog.add_response("start", "_Start")
    dialog.set_default_response("cancel")
    entry.connect("changed", lambda _: dialog.set_response_enabled("start", typed_nits(entry.get_text()) is not None))

    def begin(*_details: object) -> None:
        nits = typed_nits(entry.get_text()) or 0
        daemon.call(f"{EYE}.Begin", None, ROOT, lambda: MatchWindow(parent, daemon, nits, tell).start())

    dialog.connect("response::start", begin)
    dialog.present()


class MatchWindow(Gtk.Window):
    def __init__(self, parent: Gtk.Window, daemon: Daemon, nits: float, tell: Callable[[str], None]) -> None:
        super().__init__(title="Calibration by eye", transient_for=parent, modal=True, destroy_with_parent=True)
        self.daemon, self.nits, self.tell = daemon, nits, tell
        self.is_over = self.is_finishing = False
        self.progress = "Match 1"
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
        buttons = Gtk.Box(spacing=6, halign=Gtk.Align.CENTER, margin_bottom=12)
        keys = Gtk.ShortcutController(propagation_phase=Gtk.PropagationPhase.CAPTURE)
        for answer, (label, key) in ANSWERS.items():
            button = Gtk.Button(label=label)
            button.connect("clicked", lambda _, answer=answer: self.answer(answer))
            buttons.append(button)
            action = Gtk.CallbackAction.new(lambda *_, answer=answer: self.press(answer))
            keys.add_shortcut(Gtk.Shortcut.new(Gtk.ShortcutTrigger.parse_string(key), action))
        self.add_controller(keys)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=12)
        for part in (patch, self.state, Gtk.Label(label="Make B as bright as A. Look past the blink between them."), buttons):
            box.append(part)
        self.set_child(box)
        self.connect("close-request", lambda _: self.stop("Stopped"))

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
                self.state.set_text(f"{self.progress}, showing {'AB'[is_second]}")
            GLib.timeout_add(HOLD_MS, self.show_next)

        def failed(why: str) -> None:
            if not self.is_finishing:
                self.stop(why)

        if GLib.get_monotonic_time() - self.last_answer > KEY_TIMEOUT_SECONDS * 1e6:
            self.stop("No key was pressed for a minute")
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
            self.stop("Stopped")
            return
        if answer in ("same", "back"):
            self.turn, self.states_shown = self.turn + 1, 0
        self.daemon.call(f"{EYE}.Answer", GLib.Variant("(s)", (answer,)), ROOT, self.answered, self.stop)

    def answered(self, made: int, most: int, is_done: bool) -> None:
        self.progress = f"Match {made + 1} of at most {most}"
        if is_done and not self.is_finishing:
            self.is_finishing = True
            nits = GLib.Variant("(d)", (self.nits,))
            self.daemon.call(f"{EYE}.Finish", nits, ROOT, lambda: self.end("The calibration is stored"), self.stop)

    def stop(self, why: str) -> None:
        if not self.is_over:
            self.daemon.call("org.nitsd.Calibration1.EndMeasuring", None, ROOT, otherwise=lambda _: None)
            self.end(f"{why}; nothing was changed")

    def end(self, outcome: str) -> None:
        self.is_over = True
        self.destroy()
        self.tell(outcome)
