"""The page of presets, of what is held now, and of the rules for apps."""

import time
from typing import Any

from gi.repository import Adw, GLib

from .daemon import ROOT, Daemon
from .rows import ButtonRow, ChoiceRow, Row, RowList, TextRow, figure, group, sentence
from .rules import RuleGroups

LENGTHS = {"0": "Until it is switched off", "1800": "30 minutes", "3600": "An hour", "7200": "Two hours", "14400": "Four hours"}
FEATURES = {"auto-brightness": "automatic brightness", "night-light": "night light", "tone": "the tone curve", "all": "everything"}


def in_words(preset: dict[str, Any]) -> str:
    parts = [f"{figure(preset['brightness'])} nits"] if "brightness" in preset else []
    parts += [f"{key} {preset[key]}" for key in ("dimming", "tone") if key in preset]
    parts += [f"{preset['temperature']} K"] if "temperature" in preset else []
    parts += ["pauses " + ", ".join(FEATURES.get(what, what) for what in preset["holds"])] if preset["holds"] else []
    return sentence("; ".join(parts))


class PresetsPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        self.preset = ChoiceRow("Chosen preset", {"off": "Off"}, lambda _: self.choose())
        self.length = ChoiceRow("It lasts", LENGTHS, lambda _: self.choose())
        self.effect = Row("What it does")
        self.held, own = group("Paused now"), group("Your presets")
        self.held_rows, self.own_rows = RowList(self.held, Row), RowList(own, self.own_row)
        self.name = TextRow("Name of a new preset", "It keeps the present level, dimming, tone and temperature", lambda _: None)
        self.name.entry.connect("activate", lambda _: self.save())
        own.add(self.name)
        own.add(ButtonRow("The present settings", "", "Save", self.save))
        self.rules = RuleGroups(daemon.on_error)
        about = "A level that you set under a preset teaches nothing, and ends with it."
        for box in (group("", self.preset, self.length, self.effect, description=about), self.held, own, *self.rules.groups):
            self.add(box)

    def call(self, method: str, signature: str, *arguments: object) -> None:
        self.daemon.call(f"org.nitsd.Presets1.{method}", GLib.Variant(signature, arguments), ROOT, self.daemon.changed)

    def choose(self) -> None:
        self.call("Choose", "(su)", self.preset.value(), int(self.length.value()))

    def save(self) -> None:
        properties = {"Brightness": "d", "Dimming": "s", "Tone": "s", "Temperature": "u"}
        screen = self.daemon.screens()[0]
        entries = {name.lower(): GLib.Variant(kind, self.daemon.get(name, screen)) for name, kind in properties.items()}
        self.call("Save", "(sa{sv})", self.name.entry.get_text(), entries)

    def own_row(self, name: str, description: str) -> ButtonRow:
        return ButtonRow(name, description, "Delete", lambda: self.call("Delete", "(s)", name))

    def refresh(self) -> None:
        get = self.daemon.get
        chosen, end = get("Preset"), get("PresetEnd")
        labels = {name: sentence(name) for name in ["off", *get("Presets")]}
        self.preset.offer(labels)
        self.preset.display(chosen)
        self.length.set_subtitle(time.strftime("Until %H:%M", time.localtime(end)) if end else "")
        self.effect.set_visible(chosen != "off")
        self.rules.preset.offer({name: labels[name] for name in get("Presets")} | {"off": "None"})
        holders: dict[str, list[str]] = {}
        for what, why, _, _ in get("Holds"):
            holders.setdefault(why, []).append(FEATURES.get(what, what))
        self.held_rows.display([(sentence(", ".join(what)), f"By {why}") for why, what in holders.items()])
        self.held.set_visible(bool(holders))

        def show(presets: dict[str, dict[str, Any]]) -> None:
            self.effect.explain(in_words(presets[chosen]) if chosen in presets else "")
            self.own_rows.display([(name, in_words(preset)) for name, preset in presets.items() if not preset["built_in"]])

        self.daemon.call("org.nitsd.Presets1.List", None, ROOT, show, lambda _: None)
