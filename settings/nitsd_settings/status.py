"""The page of what cannot work and what to do about it, and of the hardware in use."""

from collections.abc import Callable

from gi.repository import Adw

from .brightness import title_of
from .daemon import PANEL, Daemon
from .rows import ButtonRow, Row, RowList, group, sentence

FEATURES = {"auto-brightness": "automatic brightness", "config": "configuration", "state": "saved settings", "read-back": "reading"}
DEVICES = {"panel": "Panel", "backlight": "Backlight", "curve": "Its curve", "sensor": "Light sensor", "route": "Desktop"}
NITS_SOURCES = {
    "measured": "measured",
    "profile": "as you gave it",
    "driver": "as the driver says",
    "edid": "as the panel says",
    "assumed": "which is only assumed",
}


class StatusPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon, check: Callable[[], None], calibrate: Callable[[], None]) -> None:
        super().__init__()
        self.daemon = daemon
        problems, hardware = group("Problems"), group("In use")
        self.problem_rows, self.hardware_rows = RowList(problems, Row), RowList(hardware, Row)
        self.calibration = ButtonRow("Calibrate by eye", "", "Start", calibrate)
        self.calibration_group = group("Calibration", self.calibration)
        about = "Tests the backlight, the light sensor and the picture with your help, in about two minutes."
        self.check_group = group("Check", ButtonRow("Check this machine", about, "Start", check))
        for box in (problems, self.check_group, self.calibration_group, hardware):
            self.add(box)

    def problems(self, with_notes: bool = True) -> list[tuple[str, str]]:
        """One cause often stops several features, and is listed once."""
        found: dict[tuple[str, str, str], list[str]] = {}
        screens = self.daemon.screens()
        for path in dict.fromkeys([PANEL, *screens]):
            remedies, kinds = self.daemon.get("Remedies", path), self.daemon.get("Problems", path)
            for what, why in sorted(self.daemon.get("Degraded", path).items()):
                # A computer with no panel lacks a panel's features on purpose.
                if (path in screens or what in ("config", "state", "desktop")) and (with_notes or kinds[what][1] != "note"):
                    place = "" if path == PANEL else f"{title_of(self.daemon, path)}: "
                    found.setdefault((place, why, remedies.get(what, "")), []).append(FEATURES.get(what, what.replace("-", " ")))
        return [(place + sentence(", ".join(what)), f"{sentence(why)}.\n{remedy}") for (place, why, remedy), what in found.items()]

    def refresh(self) -> None:
        get = self.daemon.get
        self.problem_rows.display(self.problems() or [("Nothing is wrong", "")])
        self.hardware_rows.display([(title, get("Devices").get(key, "none")) for key, title in DEVICES.items()])
        white = f"White reaches {get('MaxBrightness'):.0f} nits, {NITS_SOURCES.get(get('NitsSource'), get('NitsSource'))}."
        self.calibration.explain(f"Finds the backlight's curve in two minutes, with no meter. {white}")
        self.check_group.set_visible(PANEL in self.daemon.screens())
        self.calibration_group.set_visible("backlight" in get("Devices"))
