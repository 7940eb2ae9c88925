"""The page of what cannot work, each with its button or its remedy, and of the hardware in use."""

from collections.abc import Callable
from typing import NamedTuple

from gi.repository import Adw, Gio, GLib, Gtk

from . import system, words
from .check import Check
from .daemon import PANEL, Daemon
from .eye import ask_and_calibrate
from .night import choose_city
from .report import ReportDialog
from .rows import ButtonRow, LinkRow, Row, RowList, group
from .words import _, feature, from_daemon, reason, sentence

DEVICES = {"panel": _("Panel"), "backlight": _("Backlight"), "sensor": _("Light Sensor"), "route": _("Desktop")}
NITS_SOURCES = {
    "measured": _("{white}, as measured"),
    "profile": _("{white}, as you gave it"),
    "driver": _("{white}, as the driver says"),
    "edid": _("{white}, as the panel says"),
    "assumed": _("{white}, which is a guess"),
}


class Finding(NamedTuple):
    title: str
    why: str
    remedy: str
    fix: str
    path: str


class StatusPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon, set_up: Callable[[list[str]], None]) -> None:
        super().__init__()
        self.daemon, self.set_up = daemon, set_up
        self.fine = Row(_("Everything Works"))
        self.fine.add_prefix(Gtk.Image(icon_name="object-select-symbolic", css_classes=["success"]))
        problems, hardware = group("", self.fine), group(_("In Use"))
        self.problem_rows = RowList(problems, lambda *finding: self.problem_row(Finding(*finding)))
        self.hardware = {key: Row(title) for key, title in (DEVICES | {"white": _("Full Brightness")}).items()}
        for row in self.hardware.values():
            hardware.add(row)
        self.check = LinkRow(_("Hardware Check"), _("A few questions, in about two minutes"), self.run_check)
        self.calibration = LinkRow(_("Calibrate by Eye"), _("Finds the backlight’s curve, with no meter"), self.calibrate)
        setup = LinkRow(_("Set Up"), _("Connect nitsd to this desktop"), lambda: set_up([]))
        report = LinkRow(_("Save a Report"), _("For a bug report. It has nothing personal in it."), lambda: ReportDialog(self.get_root()).ask())
        for box in (problems, group(_("Tools"), setup, self.check, self.calibration, report), hardware):
            self.add(box)

    def run_check(self) -> None:
        Check(self.get_root(), self.daemon).start()

    def calibrate(self) -> None:
        ask_and_calibrate(self.get_root(), self.daemon)

    def fixes(self, path: str) -> dict[str, tuple[str, Callable[[], None]]]:
        """By the names in the daemon's `Fixes`."""
        daemon, put, failed = self.daemon, self.daemon.put, self.daemon.on_error
        i2c = [system.restart("modprobe@i2c_dev.service"), system.restart("nitsd.service")]
        return {
            "extension": (_("Enable"), lambda: self.set_up(["extension"])),
            "effect": (_("Enable"), lambda: self.set_up(["effect"])),
            "take-over": (_("Take Over"), lambda: self.set_up(["take-over"])),
            "check": (_("Check"), self.run_check),
            "calibrate": (_("Calibrate…"), self.calibrate),
            "restart-agent": (_("Restart"), lambda: system.systemd(Gio.BusType.SESSION, [system.restart("nitsd-agent.service")], failed)),
            "load-i2c-dev": (_("Load"), lambda: system.systemd(Gio.BusType.SYSTEM, i2c, failed)),
            "follow-sun": (_("Follow the Sun"), lambda: daemon.put_schedule(without_sensor="sun")),
            "follow-room": (_("Resume"), lambda: put("AutoBrightness", "b", False, path, lambda: put("AutoBrightness", "b", True, path))),
            "brighten": (_("Brighten"), lambda: daemon.change("StepBrightness", GLib.Variant("(i)", (1,)), path)),
            "choose-city": (_("Choose…"), lambda: choose_city(self.get_root(), daemon)),
            "keyboard-manual": (_("Switch Off"), lambda: put("AutoKeyboardLight", "b", False)),
            "room-white-off": (_("Switch Off"), lambda: put("RoomWhite", "b", False)),
        }

    def problem_row(self, finding: Finding) -> Row:
        if fix := self.fixes(finding.path).get(finding.fix):
            return ButtonRow(finding.title, reason(finding.why), *fix)
        return Row(finding.title, f"{reason(finding.why)}. {from_daemon(finding.remedy)}")

    def findings(self, with_notes: bool = True) -> list[Finding]:
        """One cause often stops several features, and is listed once."""
        found: dict[tuple[str, str, str, str], list[str]] = {}
        get, screens = self.daemon.get, self.daemon.screens()
        for path in dict.fromkeys([PANEL, *screens]):
            remedies, kinds, fixes = (get(name, path) for name in ("Remedies", "Problems", "Fixes"))
            for what, why in sorted(get("Degraded", path).items()):
                # A computer with no panel lacks a panel's features on purpose.
                is_wanted = path in screens or what in ("config", "state", "desktop", "place")
                is_repeated = path != PANEL and PANEL in screens and get("Degraded").get(what) == why
                if is_wanted and not is_repeated and (with_notes or kinds[what][1] != "note"):
                    found.setdefault((why, remedies.get(what, ""), fixes.get(what, ""), path), []).append(feature(what))

        def title(path: str, features: list[str]) -> str:
            return ("" if path == PANEL else f"{get('Name', path)}: ") + sentence(", ".join(dict.fromkeys(features)))

        return [Finding(title(cause[-1], features), *cause) for cause, features in found.items()]

    def refresh(self) -> None:
        get, findings = self.daemon.get, self.findings()
        self.problem_rows.display(findings)
        self.fine.set_visible(not findings)
        for key in DEVICES:
            self.hardware[key].explain(from_daemon(get("Devices").get(key, "")) or _("None"))
        self.hardware["white"].explain(NITS_SOURCES.get(get("NitsSource"), "{white}").format(white=words.nits(get("MaxBrightness"))))
        self.check.set_visible(PANEL in self.daemon.screens())
        self.calibration.set_visible("backlight" in get("Devices"))
