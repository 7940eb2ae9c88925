"""The page of presets, of what is held now, and of the rules for apps."""

import string
import time
from typing import Any

from gi.repository import Adw, GLib, Gtk

from . import words
from .daemon import ROOT, Daemon
from .picture import DIMMING, TONES
from .rows import ChoiceRow, Row, RowList, group, icon_button, markup, name_for_screen_reader
from .rules import RulesGroup
from .words import _, feature, from_daemon, sentence

LENGTHS = {"0": _("No Limit"), "1800": _("30 Minutes"), "3600": _("1 Hour"), "7200": _("2 Hours"), "14400": _("4 Hours")}
ENTRIES = {"brightness": "d", "dimming": "s", "tone": "s", "temperature": "u", "holds": "as"}
BUILT_IN = {"off": _("None"), "photo": _("Photo"), "film": _("Film"), "presentation": _("Presentation"), "colour-tool": _("Colour Tool")}


def title_of(name: str) -> str:
    return BUILT_IN.get(name, string.capwords(name))


def in_words(preset: dict[str, Any]) -> str:
    parts = [words.nits(preset["brightness"])] if "brightness" in preset else []
    parts += [f"{feature('dimming')}: {DIMMING[preset['dimming']]}"] if "dimming" in preset else []
    parts += [f"{feature('tone')}: {TONES[preset['tone']][0]}"] if "tone" in preset else []
    parts += [_("{kelvin} K").format(kelvin=preset["temperature"])] if "temperature" in preset else []
    parts += [_("pauses {features}").format(features=", ".join(map(feature, preset["holds"])))] if preset["holds"] else []
    return sentence(" · ".join(parts))


class PresetsPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon, toasts: Adw.ToastOverlay) -> None:
        super().__init__()
        self.daemon, self.toasts = daemon, toasts
        self.listed: dict[str, dict[str, Any]] = {}
        listed = group(_("Presets"), description=_("A preset pauses or sets features for a while. A brightness that you set meanwhile ends with it."))
        listed.set_header_suffix(icon_button("list-add-symbolic", _("New Preset"), self.ask_for_name))
        self.rows = RowList(listed, self.row)
        self.length = ChoiceRow(_("Duration"), LENGTHS, lambda _length: self.choose(daemon.get("Preset")))
        self.held = group(_("Paused Now"))
        self.held_rows = RowList(self.held, Row)
        self.rules = RulesGroup(daemon.on_error)
        for box in (listed, group("", self.length), self.rules, self.held):
            self.add(box)

    def call(self, method: str, signature: str, *arguments: object) -> None:
        self.daemon.change(f"org.nitsd.Presets1.{method}", GLib.Variant(signature, arguments), ROOT)

    def choose(self, name: str) -> None:
        self.call("Choose", "(su)", name, 0 if name == "off" else int(self.length.value()))

    def row(self, name: str, description: str, is_own: bool) -> Row:
        def toggled(radio: Gtk.CheckButton) -> None:
            if radio.get_active() and name != self.daemon.get("Preset"):
                self.choose(name)

        row, radio = Row(title_of(name), description), Gtk.CheckButton(valign=Gtk.Align.CENTER)
        # In one group, keys could not get from one row's button to the next. So each has a hidden partner instead.
        row.add_suffix(Gtk.CheckButton(group=radio, visible=False))
        radio.connect("toggled", toggled)
        row.add_prefix(radio)
        row.set_activatable_widget(radio)
        row.set_focusable(False)
        if is_own:
            delete = _("Delete {name}").format(name=row.name)
            row.add_suffix(icon_button("user-trash-symbolic", delete, lambda: self.delete(name)))
        return row

    def delete(self, name: str) -> None:
        entries = self.listed[name]
        toast = Adw.Toast(title=markup(_("{name} deleted").format(name=title_of(name))), button_label=_("_Undo"), timeout=10)
        toast.connect("button-clicked", lambda _toast: self.store(name, entries))
        self.daemon.change("org.nitsd.Presets1.Delete", GLib.Variant("(s)", (name,)), ROOT, lambda: self.toasts.add_toast(toast))

    def store(self, name: str, entries: dict[str, Any]) -> None:
        self.call("Save", "(sa{sv})", name, {key: GLib.Variant(kind, entries[key]) for key, kind in ENTRIES.items() if key in entries})

    def ask_for_name(self) -> None:
        entry = Gtk.Entry(placeholder_text=_("Name"), max_length=32, activates_default=True)
        name_for_screen_reader(entry, _("Name"))
        body = _("It keeps the present brightness, dimming, tone and colour temperature.")
        dialog = Adw.MessageDialog(transient_for=self.get_root(), modal=True, heading=_("New Preset"), body=body, extra_child=entry)
        dialog.add_response("cancel", _("_Cancel"))
        dialog.add_response("save", _("_Save"))
        dialog.set_response_appearance("save", Adw.ResponseAppearance.SUGGESTED)
        dialog.set_default_response("save")

        def check(*_details: object) -> None:
            name = entry.get_text().strip().lower()
            is_taken = name in ["off", *(self.daemon.get("Presets") or [])]
            dialog.set_response_enabled("save", bool(name) and not is_taken)
            dialog.set_body(_("There is a preset of that name already.") if is_taken else body)

        check()
        entry.connect("changed", check)
        dialog.connect("response::save", lambda *_details: self.save(entry.get_text()))
        dialog.present()
        entry.grab_focus()

    def save(self, name: str) -> None:
        screen = self.daemon.screens()[0]
        self.store(name, {key: self.daemon.get(key.capitalize(), screen) for key in ENTRIES if key != "holds"})

    def refresh(self) -> None:
        get = self.daemon.get
        end = get("PresetEnd")
        self.length.explain(_("Until {time}").format(time=time.strftime("%H:%M", time.localtime(end))) if end else "")
        self.rules.offer({name: title_of(name) for name in [*get("Presets"), "off"]})
        holders: dict[str, list[str]] = {}
        for what, why, _user, _process in get("Holds"):
            holders.setdefault(why, []).append(feature(what))
        self.held_rows.display([(sentence(", ".join(what)), sentence(from_daemon(why))) for why, what in holders.items()])
        self.held.set_visible(bool(holders))

        def show(presets: dict[str, dict[str, Any]]) -> None:
            self.listed = presets
            order = sorted(presets, key=lambda name: ([*BUILT_IN, name].index(name), name))
            self.rows.display([("off", "", False)] + [(name, in_words(presets[name]), not presets[name]["built_in"]) for name in order])
            for (name, *_details), row in self.rows.rows.items():
                if not self.daemon.calls_out:
                    row.get_activatable_widget().set_active(name == get("Preset"))

        self.daemon.call("org.nitsd.Presets1.List", None, ROOT, show, lambda _why: None)
