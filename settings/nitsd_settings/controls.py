"""Rows for numbers: a slider as wide as its row, a time of day, and a whole number."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gi.repository import Adw, Gdk, GLib, Gtk

from .rows import Row, markup, name_for_screen_reader, wrapping
from .words import _

# A monitor stores each write in a memory that wears out, so a drag is one write.
MONITOR_PAUSE_MS = 400
KEY_STEPS = 20


@dataclass(frozen=True)
class Spacing:
    """Equal distances along a slider are equal steps of `even`."""

    even: Callable[[float], float]
    inverse: Callable[[float], float]


LINEAR = Spacing(float, float)
# The same as the daemon's `BrightnessPercent`.
LIGHTNESS = Spacing(lambda nits: math.log(nits + 2), lambda lightness: math.exp(lightness) - 2)
MIREDS = Spacing(lambda kelvin: 1e6 / kelvin, lambda mireds: 1e6 / mireds)


class Pause:
    """Calls `then` once it has not been restarted for a while."""

    def __init__(self, milliseconds: int, then: Callable[[], None]) -> None:
        self.milliseconds, self.then, self.timer = milliseconds, then, 0

    def restart(self, *_details: object) -> None:
        if self.timer:
            GLib.source_remove(self.timer)
        self.timer = GLib.timeout_add(self.milliseconds, self.end)

    def end(self) -> None:
        self.timer = 0
        self.then()


def scroll_past(control: Gtk.Widget) -> None:
    """Scrolling the page must not change what passes under the pointer."""
    for controller in list(control.observe_controllers()):
        if isinstance(controller, Gtk.EventControllerScroll):
            controller.set_propagation_phase(Gtk.PropagationPhase.NONE)


class SliderRow(Adw.PreferencesRow):
    def __init__(
        self,
        title: str,
        text: Callable[[float], str],
        moved: Callable[[float], None],
        spacing: Spacing = LINEAR,
        pause_ms: int = 30,
        ends: tuple[str, ...] = (),
    ) -> None:
        super().__init__(title=GLib.markup_escape_text(title), activatable=False, focusable=False)
        self.text, self.spacing, self.ends = text, spacing, (0.0, 1.0)
        self.pause = Pause(pause_ms, lambda: moved(self.value()))
        step = 100 / KEY_STEPS
        self.scale = Gtk.Scale(adjustment=Gtk.Adjustment(upper=100, step_increment=step, page_increment=4 * step), round_digits=1)
        self.handler = self.scale.connect("value-changed", self.on_move)
        name_for_screen_reader(self.scale, title)
        scroll_past(self.scale)
        self.label = Gtk.Label(valign=Gtk.Align.START, css_classes=["numeric", "dim-label"])
        self.note = wrapping("", "caption", "dim-label")
        heading = Gtk.Box(spacing=12, margin_start=12, margin_end=12)
        heading.append(wrapping(title))
        heading.append(self.label)
        self.note.set_properties(margin_start=12, margin_end=12, margin_top=3, visible=False)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, margin_top=12, margin_bottom=4)
        for part in (heading, self.note, self.scale):
            box.append(part)
        if ends:
            legend = Gtk.CenterBox(margin_start=12, margin_end=12, margin_bottom=6, css_classes=["caption", "dim-label"])
            legend.set_start_widget(Gtk.Label(label=ends[0]))
            legend.set_end_widget(Gtk.Label(label=ends[1]))
            box.append(legend)
        self.set_child(box)

    def explain(self, note: str) -> None:
        self.note.set_markup(markup(note))
        self.note.set_visible(bool(note))

    def value(self) -> float:
        start, end = map(self.spacing.even, self.ends)
        return round(self.spacing.inverse(start + self.scale.get_value() / 100 * (end - start)), 2)

    def on_move(self, _scale: Gtk.Scale) -> None:
        self.write(self.value())
        self.pause.restart()

    def write(self, value: float) -> None:
        self.label.set_text(self.text(value))
        self.scale.update_property([Gtk.AccessibleProperty.DESCRIPTION], [self.text(value)])

    def display(self, value: float, first: float, last: float) -> None:
        if not self.pause.timer:
            self.ends = (first, last)
            here, start, end = map(self.spacing.even, (value, first, last))
            with self.scale.handler_block(self.handler):
                self.scale.set_value(100 * (here - start) / (end - start) if start != end else 100)
            self.write(value)


class NumberRow(Row):
    def __init__(self, title: str, subtitle: str, least: int, most: int, entered: Callable[[float], None]) -> None:
        super().__init__(title, subtitle)
        self.spinner = Gtk.SpinButton.new_with_range(least, most, 10)
        self.pause = Pause(MONITOR_PAUSE_MS, lambda: entered(self.spinner.get_value()))
        self.handler = self.spinner.connect("value-changed", self.pause.restart)
        scroll_past(self.spinner)
        self.hold(self.spinner)

    def display(self, value: float) -> None:
        if not self.pause.timer and round(value) != self.spinner.get_value():
            with self.spinner.handler_block(self.handler):
                self.spinner.set_value(round(value))


class TimeRow(Row):
    """It reports when its picker closes, as the times on the way may be refused."""

    def __init__(self, title: str, picked: Callable[[str], None]) -> None:
        super().__init__(title)
        self.picked, self.shown = picked, "00:00"
        self.spinners = [self.spinner(_("Hour"), 23, 1), self.spinner(_("Minute"), 59, 5)]
        box = Gtk.Box(spacing=6, margin_top=6, margin_bottom=6, margin_start=6, margin_end=6, css_classes=["numeric"])
        # A clock reads the same way in every script.
        box.set_direction(Gtk.TextDirection.LTR)
        for part in (self.spinners[0], Gtk.Label(label=":"), self.spinners[1]):
            box.append(part)
        self.picker = Gtk.Popover(child=box)
        self.picker.connect("map", lambda _picker: GLib.idle_add(self.spinners[0].select_region, 0, -1))
        self.picker.connect("closed", self.report)
        keys = Gtk.EventControllerKey(propagation_phase=Gtk.PropagationPhase.CAPTURE)
        keys.connect("key-pressed", self.close_at_enter)
        self.picker.add_controller(keys)
        self.button = Gtk.MenuButton(label=self.shown, popover=self.picker, css_classes=["numeric"])
        self.hold(self.button)

    def spinner(self, name: str, most: int, step: int) -> Gtk.SpinButton:
        def pad(spinner: Gtk.SpinButton) -> bool:
            # Setting the same text again would drop the selection that typing replaces.
            if spinner.get_text() != (text := f"{spinner.get_value_as_int():02}"):
                spinner.set_text(text)
            return True

        spinner = Gtk.SpinButton.new_with_range(0, most, step)
        spinner.set_properties(orientation=Gtk.Orientation.VERTICAL, wrap=True, width_chars=2)
        spinner.connect("output", pad)
        name_for_screen_reader(spinner, name)
        return spinner

    def close_at_enter(self, _keys: Gtk.EventControllerKey, key: int, *_details: object) -> bool:
        if is_enter := key in (Gdk.KEY_Return, Gdk.KEY_KP_Enter):
            self.picker.popdown()
        return is_enter

    def report(self, _picker: Gtk.Popover) -> None:
        for spinner in self.spinners:
            spinner.update()
        time = ":".join(f"{spinner.get_value_as_int():02}" for spinner in self.spinners)
        if time != self.shown:
            self.picked(time)

    def display(self, time: str) -> None:
        if not self.picker.get_visible():
            self.shown = time[:5]
            self.button.set_label(self.shown)
            self.button.get_first_child().reset_relation(Gtk.AccessibleRelation.LABELLED_BY)
            name_for_screen_reader(self.button.get_first_child(), f"{self.name} {self.shown}")
            for spinner, number in zip(self.spinners, time.split(":")):
                spinner.set_value(int(number))
