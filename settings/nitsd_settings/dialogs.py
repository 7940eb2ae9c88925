"""The kinds of window that open over the main one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gi.repository import Adw, Gio, Gtk

from .rows import Row, name_for_screen_reader
from .words import _


def tell(parent: Gtk.Window, heading: str, body: str) -> None:
    """In a dialog, which a screen reader reads out, unlike a toast."""
    dialog = Adw.MessageDialog(transient_for=parent, modal=True, heading=heading, title=heading, body=body)
    dialog.add_response("close", _("_Close"))
    dialog.present()


class Sheet(Adw.Window):
    """A modal window with a header bar, which Escape closes."""

    def __init__(self, parent: Gtk.Window, title: str, *parts: Gtk.Widget, width: int = 520) -> None:
        size = {"default_width": min(width, parent.get_width() or width), "default_height": min(620, parent.get_height() or 620)}
        super().__init__(transient_for=parent, modal=True, destroy_with_parent=True, title=title, **size)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        for part in (Adw.HeaderBar(), *parts):
            box.append(part)
        self.set_content(box)
        keys = Gtk.ShortcutController(propagation_phase=Gtk.PropagationPhase.CAPTURE)
        keys.add_shortcut(Gtk.Shortcut.new(Gtk.ShortcutTrigger.parse_string("Escape|<Control>w"), Gtk.NamedAction.new("window.close")))
        self.add_controller(keys)


@dataclass(frozen=True)
class Choice:
    value: str
    title: str
    subtitle: str = ""
    icon: Gio.Icon | None = None


class Chooser(Sheet):
    """A list to search. `search` is given the text, and answers through `offer`. Enter takes the first choice."""

    def __init__(
        self, parent: Gtk.Window, title: str, hint: str, search: Callable[[str], None], chosen: Callable[[str], None], *options: Gtk.Widget
    ) -> None:
        self.entry = Gtk.SearchEntry(placeholder_text=hint, margin_top=12, margin_start=12, margin_end=12)
        name_for_screen_reader(self.entry, hint)
        self.list = Gtk.ListBox(selection_mode=Gtk.SelectionMode.NONE, valign=Gtk.Align.START, css_classes=["boxed-list"])
        self.list.set_properties(margin_top=12, margin_bottom=12, margin_start=12, margin_end=12)
        self.empty = Adw.StatusPage(icon_name="edit-find-symbolic", title=_("No Results"), css_classes=["compact"])
        self.results = Gtk.Stack(vexpand=True)
        self.scroller = Gtk.ScrolledWindow(child=self.list, hscrollbar_policy=Gtk.PolicyType.NEVER)
        self.scroller.get_child().set_scroll_to_focus(True)
        self.results.add_child(self.scroller)
        self.results.add_child(self.empty)
        super().__init__(parent, title, self.entry, *options, self.results, width=400)
        self.chosen = chosen
        self.choices: list[Choice] = []
        self.entry.connect("changed", lambda entry: search(entry.get_text().strip()))
        self.entry.connect("activate", lambda _entry: self.choose(0))
        self.list.connect("row-activated", lambda _list, row: self.choose(row.get_index()))
        self.set_focus(self.entry)

    def choose(self, index: int) -> None:
        if index < len(self.choices):
            self.chosen(self.choices[index].value)
            self.close()

    def offer(self, choices: Iterable[Choice]) -> None:
        self.choices = list(choices)
        while row := self.list.get_row_at_index(0):
            self.list.remove(row)
        for choice in self.choices:
            row = Row(choice.title, choice.subtitle)
            row.set_activatable(True)
            if choice.icon:
                row.add_prefix(app_icon(choice.icon))
            self.list.append(row)
        self.results.set_visible_child(self.scroller if self.choices else self.empty)


def app_icon(icon: Gio.Icon) -> Gtk.Image:
    return Gtk.Image(gicon=icon, pixel_size=32, accessible_role=Gtk.AccessibleRole.PRESENTATION, css_classes=["lowres-icon"])
