"""Rows that show a value, and report only the changes that the user makes."""

import re
from collections.abc import Callable, Mapping, Sequence

from gi.repository import Adw, GLib, Gtk


def name_for_screen_reader(widget: Gtk.Accessible, name: str) -> None:
    widget.update_property([Gtk.AccessibleProperty.LABEL], [name])


def figure(value: float) -> str:
    """One decimal where it can be seen."""
    return f"{value:.1f}".removesuffix(".0") if value < 20 else f"{value:.0f}"


def sentence(words: str) -> str:
    return words if words.startswith("nits") else words[:1].upper() + words[1:]


def group(title: str, *rows: Gtk.Widget, description: str = "") -> Adw.PreferencesGroup:
    box = Adw.PreferencesGroup(title=GLib.markup_escape_text(title), description=description)
    for row in rows:
        box.add(row)
    return box


class Row(Adw.ActionRow):
    def __init__(self, title: str, subtitle: str = "") -> None:
        super().__init__(title=GLib.markup_escape_text(title))
        self.name = title
        self.explain(subtitle)

    def explain(self, subtitle: str) -> None:
        """Plain text, with commands between backticks."""
        self.set_subtitle(re.sub("`(.*?)`", r"<tt>\1</tt>", GLib.markup_escape_text(subtitle)))

    def hold(self, control: Gtk.Widget, name: str = "") -> None:
        """The control takes the row's place in the order of Tab."""
        control.set_valign(Gtk.Align.CENTER)
        # libadwaita names an activatable widget itself.
        if control != self.get_activatable_widget():
            name_for_screen_reader(control, name or self.name)
        self.add_suffix(control)
        self.set_focusable(False)


class ButtonRow(Row):
    def __init__(self, title: str, subtitle: str, label: str, pressed: Callable[[], None]) -> None:
        super().__init__(title, subtitle)
        button = Gtk.Button(label=label)
        button.connect("clicked", lambda _: pressed())
        self.hold(button, f"{label}: {title}")


class SwitchRow(Row):
    def __init__(self, title: str, subtitle: str, switched: Callable[[bool], None]) -> None:
        super().__init__(title, subtitle)
        self.switch = Gtk.Switch()
        self.handler = self.switch.connect("notify::active", lambda switch, _: switched(switch.get_active()))
        self.set_activatable_widget(self.switch)
        self.hold(self.switch)

    def display(self, is_on: bool) -> None:
        # Setting a switch, even to what it shows, cancels a toggle that is under way.
        if self.switch.get_active() != is_on:
            with self.switch.handler_block(self.handler):
                self.switch.set_active(is_on)


class ChoiceRow(Adw.ComboRow):
    def __init__(self, title: str, labels: Mapping[str, str], chosen: Callable[[str], None]) -> None:
        super().__init__(title=title, model=Gtk.StringList.new(list(labels.values())))
        self.values = list(labels)
        self.handler = self.connect("notify::selected", lambda *_: chosen(self.value()))
        self.connect("notify::selected", self.tell_screen_reader)
        self.tell_screen_reader()

    def tell_screen_reader(self, *_: object) -> None:
        """It would say only the title."""
        if item := self.get_selected_item():
            self.update_property([Gtk.AccessibleProperty.DESCRIPTION], [item.get_string()])

    def offer(self, labels: Mapping[str, str]) -> None:
        """The choice stays, if it is still there."""
        if list(labels) != self.values:
            chosen, self.values = self.value(), list(labels)
            with self.handler_block(self.handler):
                self.set_model(Gtk.StringList.new(list(labels.values())))
            self.display(chosen)

    def value(self) -> str:
        return str(self.values[self.get_selected()])

    def display(self, value: str) -> None:
        if value in self.values:
            with self.handler_block(self.handler):
                self.set_selected(self.values.index(value))


class SliderRow(Row):
    """It reports once it has rested for `pause_ms`."""

    def __init__(self, title: str, text: Callable[[float], str], moved: Callable[[float], None], pause_ms: int = 30) -> None:
        super().__init__(title)
        self.text, self.moved, self.pause_ms, self.timer = text, moved, pause_ms, 0
        self.scale = Gtk.Scale(width_request=220, round_digits=2)
        self.handler = self.scale.connect("value-changed", self.on_move)
        self.hold(self.scale)
        self.label = Gtk.Label(width_chars=8, xalign=1, css_classes=["numeric"])
        self.add_suffix(self.label)

    def on_move(self, _scale: Gtk.Scale) -> None:
        def report() -> None:
            self.timer = 0
            self.moved(self.scale.get_value())

        self.label.set_text(self.text(self.scale.get_value()))
        if self.timer:
            GLib.source_remove(self.timer)
        self.timer = GLib.timeout_add(self.pause_ms, report)

    def display(self, value: float, low: float, high: float, step: float) -> None:
        if not self.timer:
            with self.scale.handler_block(self.handler):
                self.scale.get_adjustment().configure(value, low, high, step, 4 * step, 0)
            self.label.set_text(self.text(value))


class TextRow(Row):
    """It reports at Enter, and when the focus leaves."""

    def __init__(self, title: str, subtitle: str, entered: Callable[[str], None]) -> None:
        super().__init__(title, subtitle)
        self.entry, self.entered, self.shown = Gtk.Entry(width_chars=12, max_length=40), entered, ""
        focus = Gtk.EventControllerFocus()
        focus.connect("leave", self.report)
        self.entry.add_controller(focus)
        self.entry.connect("activate", self.report)
        self.hold(self.entry)

    def report(self, _source: object) -> None:
        if self.entry.get_text() != self.shown:
            self.shown = self.entry.get_text()
            self.entered(self.shown)

    def display(self, text: str) -> None:
        if self.entry.get_text() == self.shown != text:
            self.shown = text
            self.entry.set_text(text)


class RowList:
    """A group's rows for a list that changes. A row whose item stays is kept, and with it the focus."""

    def __init__(self, box: Adw.PreferencesGroup, make: Callable[..., Gtk.Widget]) -> None:
        self.box, self.make = box, make
        self.rows: dict[tuple[object, ...], Gtk.Widget] = {}

    def display(self, items: Sequence[tuple[object, ...]]) -> None:
        for gone in self.rows.keys() - items:
            self.box.remove(self.rows.pop(gone))
        for item in items:
            if item not in self.rows:
                self.rows[item] = self.make(*item)
                self.box.add(self.rows[item])
