"""The rules for apps, which the agent keeps on the session bus."""

from collections.abc import Callable

from gi.repository import Gio, GLib

from .daemon import ROOT, reader
from .rows import ButtonRow, ChoiceRow, Row, RowList, SwitchRow, TextRow, group, sentence

AGENT, RULES = "org.nitsd.Agent1", "org.nitsd.Rules1"
AWAY = "nitsd-agent, which keeps them, is not running. Start it with `systemctl --user start nitsd-agent`."
Rule = tuple[str, bool, str]


class RuleGroups:
    def __init__(self, on_error: Callable[[str], None]) -> None:
        self.on_error = on_error
        self.bus: Gio.DBusConnection | None = None
        self.built_in = Row("Colour tools", AWAY)
        listed = group("Rules for apps", self.built_in, description="A rule puts a preset in force while its app has the focus.")
        self.rows = RowList(listed, self.row)
        self.app = TextRow("App", "Its id, such as mpv or org.gimp.GIMP, or * for any", lambda _: None)
        self.fullscreen = SwitchRow("Only in fullscreen", "", lambda _: None)
        self.preset = ChoiceRow("Its preset", {"off": "None"}, lambda _: None)
        self.form = group("", self.app, self.fullscreen, self.preset, ButtonRow("This rule", "", "Add", self.add))
        self.groups = [listed, self.form]
        Gio.bus_watch_name(Gio.BusType.SESSION, AGENT, Gio.BusNameWatcherFlags.NONE, self.found, lambda *_: self.lost(AWAY))

    def found(self, bus: Gio.DBusConnection, *_names: str) -> None:
        if not self.bus:
            bus.signal_subscribe(AGENT, RULES, "Changed", ROOT, None, Gio.DBusSignalFlags.NONE, lambda *_: self.refresh())
        self.bus = bus
        self.refresh()

    def lost(self, why: str) -> None:
        self.built_in.explain(why)
        self.rows.display([])
        self.form.set_visible(False)

    def call(self, method: str, arguments: GLib.Variant | None, answered: Callable[..., None]) -> None:
        if self.bus:
            self.bus.call(AGENT, ROOT, RULES, method, arguments, None, Gio.DBusCallFlags.NO_AUTO_START, -1, None, answered)

    def add(self) -> None:
        rule = (self.app.entry.get_text(), self.fullscreen.switch.get_active(), self.preset.value())
        self.call("Set", GLib.Variant("(sbs)", rule), reader(lambda: self.app.entry.set_text(""), self.on_error))

    def row(self, app: str, fullscreen: bool, preset: str) -> ButtonRow:
        def delete() -> None:
            self.call("Delete", GLib.Variant("(sb)", (app, fullscreen)), reader(None, self.on_error))

        title = ("Any app" if app == "*" else app) + " in fullscreen" * fullscreen
        return ButtonRow(title, "No preset" if preset == "off" else sentence(preset), "Delete", delete)

    def refresh(self) -> None:
        def show(own: list[Rule], built_in: list[Rule]) -> None:
            self.built_in.explain("True colours for " + ", ".join(app.removesuffix("*") for app, _, _ in built_in))
            self.rows.display(own)
            self.form.set_visible(True)

        self.call("List", None, reader(show, self.lost))
