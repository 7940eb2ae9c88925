"""Rows that show a value, and report only the changes that the user makes."""

import re
from collections.abc import Callable, Mapping, Sequence

from gi.repository import Adw, GLib, Gtk, Pango


def name_for_screen_reader(widget: Gtk.Accessible, name: str) -> None:
    widget.update_property([Gtk.AccessibleProperty.LABEL], [name])


def markup(text: str) -> str:
    """From plain text, with commands between backticks."""
    return re.sub("`(.*?)`", r"<tt>\1</tt>", GLib.markup_escape_text(text))


def group(title: str, *rows: Gtk.Widget, description: str = "") -> Adw.PreferencesGroup:
    box = Adw.PreferencesGroup(title=GLib.markup_escape_text(title), description=markup(description))
    for row in rows:
        box.add(row)
    return box


def icon_button(icon: str, name: str, pressed: Callable[[], None]) -> Gtk.Button:
    button = Gtk.Button(icon_name=icon, tooltip_text=name, valign=Gtk.Align.CENTER, css_classes=["flat", "image-button"])
    name_for_screen_reader(button, name)
    button.connect("clicked", lambda _button: pressed())
    return button


class Row(Adw.ActionRow):
    def __init__(self, title: str, subtitle: str = "") -> None:
        super().__init__(title=GLib.markup_escape_text(title))
        self.name = title
        self.explain(subtitle)

    def explain(self, subtitle: str) -> None:
        self.set_subtitle(markup(subtitle))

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
        self.button = Gtk.Button(use_underline=True)
        self.button.connect("clicked", lambda _button: pressed())
        self.hold(self.button)
        self.relabel(label)

    def relabel(self, label: str) -> None:
        self.button.set_label(label)
        self.button.reset_relation(Gtk.AccessibleRelation.LABELLED_BY)
        name_for_screen_reader(self.button, f"{label.replace('_', '').removesuffix('…')}: {self.name}")


class LinkRow(Row):
    """It opens a window."""

    def __init__(self, title: str, subtitle: str, opened: Callable[[], None]) -> None:
        super().__init__(title, subtitle)
        self.set_activatable(True)
        self.add_suffix(Gtk.Image(icon_name="go-next-symbolic", accessible_role=Gtk.AccessibleRole.PRESENTATION))
        self.connect("activated", lambda _row: opened())


class SwitchRow(Row):
    def __init__(self, title: str, subtitle: str, switched: Callable[[bool], None]) -> None:
        super().__init__(title, subtitle)
        self.switch = Gtk.Switch()
        self.handler = self.switch.connect("notify::active", lambda switch, _property: switched(switch.get_active()))
        self.set_activatable_widget(self.switch)
        self.hold(self.switch)

    def display(self, is_on: bool) -> None:
        # Setting a switch, even to what it shows, cancels a toggle that is under way.
        if self.switch.get_active() != is_on:
            with self.switch.handler_block(self.handler):
                self.switch.set_active(is_on)


class ChoiceRow(Adw.ComboRow):
    def __init__(self, title: str, labels: Mapping[str, str], chosen: Callable[[str], None]) -> None:
        super().__init__(title=GLib.markup_escape_text(title), model=Gtk.StringList.new(list(labels.values())))
        self.values = list(labels)
        self.handler = self.connect("notify::selected", lambda *_details: chosen(self.value()))
        self.connect("notify::selected", self.tell_screen_reader)
        self.tell_screen_reader()

    def tell_screen_reader(self, *_details: object) -> None:
        """It would say only the title."""
        if item := self.get_selected_item():
            self.update_property([Gtk.AccessibleProperty.DESCRIPTION], [item.get_string()])

    def explain(self, subtitle: str) -> None:
        self.set_subtitle(markup(subtitle))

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


def wrapping(text: str = "", *styles: str) -> Gtk.Label:
    return Gtk.Label(label=text, xalign=0, hexpand=True, wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR, css_classes=list(styles))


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
