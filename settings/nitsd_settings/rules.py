"""The rules for apps, which the agent keeps on the session bus."""

from collections.abc import Callable

from gi.repository import Adw, Gio, GLib, Gtk

from .daemon import ROOT, reader
from .dialogs import Choice, Chooser, app_icon
from .rows import ChoiceRow, RowList, icon_button, markup
from .words import _

AGENT, RULES = "org.nitsd.Agent1", "org.nitsd.Rules1"
ABOUT = _("A rule puts a preset in force while its app has the focus. Colour tools such as GIMP and darktable get true colours with no rule.")
AWAY = _("The desktop agent, which keeps the rules, is not running.")
NO_ICON = "application-x-executable"
Rule = tuple[str, bool, str]


def id_of(app: Gio.DesktopAppInfo) -> str:
    """A window is known by its desktop file's name, unless that file says otherwise."""
    return str(app.get_startup_wm_class() or app.get_id().removesuffix(".desktop")).lower()


def players() -> set[str]:
    return set(map(id_of, Gio.AppInfo.get_all_for_type("video/mp4")))


def installed_apps() -> list[Choice]:
    def choice(app: Gio.DesktopAppInfo) -> Choice:
        return Choice(id_of(app), app.get_display_name(), icon=app.get_icon() or Gio.ThemedIcon.new(NO_ICON))

    apps = sorted((choice(app) for app in Gio.AppInfo.get_all() if app.should_show()), key=lambda app: app.title.casefold())
    return [Choice("*", _("Any App"), icon=Gio.ThemedIcon.new(NO_ICON)), *apps]


class RulesGroup(Adw.PreferencesGroup):
    def __init__(self, on_error: Callable[[str], None]) -> None:
        super().__init__(title=_("Rules for Apps"))
        self.on_error = on_error
        self.bus: Gio.DBusConnection | None = None
        self.presets = {"off": ""}
        self.rules: list[Rule] = []
        self.rows = RowList(self, self.row)
        self.set_header_suffix(icon_button("list-add-symbolic", _("Add Rule"), self.choose_app))
        Gio.bus_watch_name(Gio.BusType.SESSION, AGENT, Gio.BusNameWatcherFlags.NONE, self.found, lambda *_details: self.lost(AWAY))

    def found(self, bus: Gio.DBusConnection, *_names: str) -> None:
        if not self.bus:
            bus.signal_subscribe(AGENT, RULES, "Changed", ROOT, None, Gio.DBusSignalFlags.NONE, lambda *_details: self.refresh())
        self.bus = bus
        self.refresh()

    def lost(self, why: str) -> None:
        self.set_description(markup(why))
        self.get_header_suffix().set_sensitive(False)
        self.display([])

    def call(self, method: str, arguments: GLib.Variant | None, answered: Callable[..., None] | None = None) -> None:
        if self.bus:
            answered = answered or reader(None, self.on_error)
            self.bus.call(AGENT, ROOT, RULES, method, arguments, None, Gio.DBusCallFlags.NO_AUTO_START, -1, None, answered)

    def choose_app(self) -> None:
        def search(text: str) -> None:
            found = [app for app in apps if text.casefold() in f"{app.title} {app.value}".casefold()]
            by_id = Choice(text, text, _("An app with this id"), Gio.ThemedIcon.new(NO_ICON))
            chooser.offer(found + [by_id] * bool(text and all(app.value != text.lower() for app in found)))

        def chosen(app: str) -> None:
            is_fullscreen = fullscreen.get_active()
            if all(rule[:2] != (app.lower(), is_fullscreen) for rule in self.rules):
                self.call("Set", GLib.Variant("(sbs)", (app, is_fullscreen, "film" if is_fullscreen or app in players() else "colour-tool")))

        apps = installed_apps()
        fullscreen = Gtk.CheckButton(label=_("Only in _Fullscreen"), use_underline=True, margin_top=12, margin_start=12, margin_end=12)
        chooser = Chooser(self.get_root(), _("Add Rule"), _("Search apps"), search, chosen, fullscreen)
        search("")
        chooser.present()

    def row(self, app: str, fullscreen: bool) -> ChoiceRow:
        unknown = Choice(app, app, icon=Gio.ThemedIcon.new(NO_ICON))
        known = next((it for it in installed_apps() if app.lower() in (it.value, it.value.rpartition(".")[2])), unknown)
        row = ChoiceRow(known.title, self.presets, lambda preset: self.call("Set", GLib.Variant("(sbs)", (app, fullscreen, preset))))
        row.explain(_("In fullscreen") if fullscreen else "")
        row.add_prefix(app_icon(known.icon))
        delete = _("Delete the Rule for {app}").format(app=known.title)
        row.add_suffix(icon_button("user-trash-symbolic", delete, lambda: self.call("Delete", GLib.Variant("(sb)", (app, fullscreen)))))
        return row

    def offer(self, presets: dict[str, str]) -> None:
        if presets != self.presets:
            self.presets = presets
            self.display(self.rules)

    def display(self, rules: list[Rule]) -> None:
        self.rules = rules
        self.rows.display([rule[:2] for rule in rules])
        for app, fullscreen, preset in rules:
            # Its preset may have been deleted.
            self.rows.rows[app, fullscreen].offer(self.presets | {preset: self.presets.get(preset, preset)})
            self.rows.rows[app, fullscreen].display(preset)

    def refresh(self) -> None:
        def listed(own: list[Rule], _built_in: list[Rule]) -> None:
            self.set_description(ABOUT)
            self.get_header_suffix().set_sensitive(True)
            self.display(own)

        self.call("List", None, reader(listed, self.lost))
