"""The page of each screen's level, the room's light and the learned curve."""

import re

from gi.repository import Adw, GLib

from .chart import Chart, Point
from .daemon import PANEL, Daemon
from .rows import ButtonRow, Row, RowList, SliderRow, SwitchRow, TextRow, figure, group, sentence

# A monitor stores each write in a memory that wears out, so a drag is one write.
MONITOR_PAUSE_MS = 400


def title_of(daemon: Daemon, path: str) -> str:
    return "Built-in screen" if path == PANEL else daemon.get("Connector", path)


class BrightnessPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        screens = group("Screens")
        self.screen_rows = RowList(screens, lambda make, path: make(path))
        self.every = SliderRow("All screens", "{:.0f} nits".format, self.set_every_screen, MONITOR_PAUSE_MS)
        self.room = Row("Room light")
        self.reported = ButtonRow("Readings from a program", "They stand in for the sensor", "Drop", self.drop_reading)
        self.keyboard = SwitchRow("Light the keyboard in the dark", "", lambda on: daemon.put("AutoKeyboardLight", "b", on))
        self.chart = Chart()
        self.learned, corrections = group("Learned curve", self.chart), group("")
        self.correction_rows = RowList(corrections, self.correction_row)
        for box in (screens, group("", self.every, self.room, self.reported, self.keyboard), self.learned, corrections):
            self.add(box)

    def slider(self, path: str) -> SliderRow:
        def moved(nits: float) -> None:
            self.daemon.put("Brightness", "d", nits, path)

        def text(nits: float) -> str:
            return f"{figure(nits)} nits" if nits else "Unknown"

        return SliderRow(title_of(self.daemon, path), text, moved, 30 if path == PANEL else MONITOR_PAUSE_MS)

    def follower(self, path: str) -> SwitchRow:
        title = "Follow the room" if path == PANEL else f"{title_of(self.daemon, path)} follows the laptop"
        return SwitchRow(title, "", lambda on: self.daemon.put("AutoBrightness", "b", on, path))

    def full_light(self, path: str) -> TextRow:
        def entered(text: str) -> None:
            if number := re.fullmatch(r"\s*(\d{1,4})\s*(nits?)?\s*", text, re.IGNORECASE):
                self.daemon.call("org.nitsd.Calibration1.StateWhite", GLib.Variant("(dd)", (int(number[1]), 1)), path)
            else:
                self.daemon.on_error("The full light must be a whole number of nits, such as 350")

        return TextRow(f"Full light of {title_of(self.daemon, path)}", "In nits, as it is when nitsd does not dim it", entered)

    def set_every_screen(self, nits: float) -> None:
        def tell(failures: dict[str, str]) -> None:
            for why in failures.values():
                self.daemon.on_error(sentence(why))

        self.daemon.call("SetEveryBrightness", GLib.Variant("(du)", (nits, 150)), PANEL, tell)

    def drop_reading(self) -> None:
        self.daemon.call("ReportLight", GLib.Variant("(du)", (0, 0)))

    def correction_row(self, path: str, lux: float, nits: float) -> ButtonRow:
        def forget() -> None:
            self.daemon.call("ForgetLesson", GLib.Variant("(d)", (lux,)), path, self.daemon.changed)

        return ButtonRow(f"{figure(nits)} nits at {figure(lux)} lux", "", "Forget", forget)

    def refresh(self) -> None:
        get, screens = self.daemon.get, self.daemon.screens()
        lightless = [path for path in screens if get("Means", path) == "lut"]
        rows: list[tuple[object, ...]] = [(make, path) for path in screens for make in (self.slider, self.follower)]
        self.screen_rows.display(rows + [(self.full_light, path) for path in lightless])
        for path in lightless:
            self.screen_rows.rows[self.full_light, path].display(f"{get('MaxBrightness', path):.0f}")
        self.every.set_visible(len(screens) > 1)
        nits, most = get("Brightness", screens[0]), max(get("MaxBrightness", path) for path in screens)
        self.every.display(nits, min(get("MinBrightness", path) for path in screens), most, max(nits / 10, 0.2))
        for path in screens:
            slider, follower = (self.screen_rows.rows[make, path] for make in (self.slider, self.follower))
            nits, problems = get("Brightness", path), get("Degraded", path)
            if path in lightless and "brightness" in problems:
                nits = get("MaxBrightness", path)
            # A step is a share of the level, as the eye sees it.
            slider.display(nits, get("MinBrightness", path), get("MaxBrightness", path), max(nits / 10, 0.2))
            guess = "its nits are assumed" if get("NitsSource", path) == "assumed" else ""
            means = "it has no light to set, so its picture is darkened" if path in lightless else ""
            slider.explain(sentence(means or problems.get("brightness", guess)))
            follower.display(get("AutoBrightness", path))
            follower.explain(sentence(problems.get("auto-brightness", "")))

        lux, has_sensor = get("AmbientLux"), "sensor" in get("Devices")
        self.room.explain(f"{figure(lux)} lux" if lux >= 0 else "Not being read" if has_sensor else "There is no sensor")
        self.reported.set_visible(get("Devices").get("sensor") == "readings from a program")
        self.keyboard.display(get("AutoKeyboardLight"))
        self.keyboard.set_visible("keyboard" in get("Devices") or get("AutoKeyboardLight"))
        self.learned.set_description(
            "Change the brightness when it does not suit you, and the curve learns."
            if get("AutoBrightness", screens[0])
            else "It is not in use while the brightness does not follow the room."
        )

        def show_curve(curve: list[Point], corrections: list[Point]) -> None:
            self.chart.display(curve, corrections, lux)
            self.correction_rows.display([(screens[0], *point) for point in corrections])

        self.daemon.call("GetCurve", None, screens[0], show_curve, lambda _: show_curve([], []))
