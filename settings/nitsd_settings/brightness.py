"""The page of each screen's level, the room's light and the learned curve."""

from gi.repository import Adw, GLib

from . import words
from .controls import LIGHTNESS, MONITOR_PAUSE_MS, NumberRow, SliderRow
from .curve import CurveChart, in_words
from .daemon import PANEL, Daemon
from .drawing import Point
from .rows import ButtonRow, Row, RowList, SwitchRow, group, icon_button, name_for_screen_reader
from .words import _, from_daemon, reason


def level_text(nits: float) -> str:
    return words.nits(nits) if nits else _("Unknown")


class ScreenGroup(Adw.PreferencesGroup):
    def __init__(self, daemon: Daemon, path: str, name: str) -> None:
        super().__init__(title=GLib.markup_escape_text(name), margin_top=0 if path == daemon.screens()[0] else 24)
        self.daemon, self.path = daemon, path
        pause = 30 if path == PANEL else MONITOR_PAUSE_MS
        self.slider = SliderRow(_("Brightness"), level_text, lambda nits: daemon.put("Brightness", "d", nits, path), LIGHTNESS, pause)
        name_for_screen_reader(self.slider.scale, name)
        title = _("Automatic Brightness") if path == PANEL else _("Follow the Laptop")
        self.follower = SwitchRow(title, "", lambda on: daemon.put("AutoBrightness", "b", on, path))
        self.full_light = NumberRow(_("Full Brightness"), _("In nits, as the maker gives it"), 20, 5000, self.state_white)
        for row in (self.slider, self.follower, self.full_light):
            self.add(row)

    def state_white(self, nits: float) -> None:
        self.daemon.call("org.nitsd.Calibration1.StateWhite", GLib.Variant("(dd)", (nits, 1)), self.path)

    def refresh(self) -> None:
        nits, least, most, problems, means, source, is_automatic, lux = (
            self.daemon.get(name, self.path)
            for name in ("Brightness", "MinBrightness", "MaxBrightness", "Degraded", "Means", "NitsSource", "AutoBrightness", "AmbientLux")
        )
        is_lightless = means == "lut"
        self.slider.display(most if is_lightless and "brightness" in problems else nits, least, most)
        guess = _("The figure is a guess, as the screen does not say how bright it is") if source == "assumed" else ""
        darkened = _("It has no light to set, so its picture is darkened") if is_lightless else ""
        self.slider.explain(darkened or reason(problems.get("brightness", "")) or guess)
        self.follower.display(is_automatic)
        room = _("The room has {light}").format(light=words.lux(lux)) if lux >= 0 and self.path == PANEL else ""
        self.follower.explain(reason(problems.get("auto-brightness", "")) or room)
        self.full_light.set_visible(source in ("assumed", "profile") and self.path != PANEL or is_lightless)
        self.full_light.display(most)


class BrightnessPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        screens = group("")
        self.screens = RowList(screens, lambda path, name: ScreenGroup(daemon, path, name))
        self.every = SliderRow(_("All Screens"), level_text, self.set_every_screen, LIGHTNESS, MONITOR_PAUSE_MS)
        self.reported = ButtonRow(_("Readings from a Program"), _("They stand in for the sensor"), _("Drop"), self.drop_reading)
        self.keyboard = SwitchRow(_("Light the Keyboard in the Dark"), "", lambda on: daemon.put("AutoKeyboardLight", "b", on))
        self.others = group(_("General"), self.every, self.reported, self.keyboard)
        self.chart = CurveChart()
        self.learned, self.corrections = group(_("Learned Brightness"), self.chart), group("")
        self.correction_rows = RowList(self.corrections, self.correction_row)
        for box in (screens, self.others, self.learned, self.corrections):
            self.add(box)

    def set_every_screen(self, nits: float) -> None:
        def tell(failures: dict[str, str]) -> None:
            if failures:
                self.daemon.on_error("\n".join(map(reason, failures.values())))

        self.daemon.call("SetEveryBrightness", GLib.Variant("(du)", (nits, 150)), PANEL, tell)

    def drop_reading(self) -> None:
        self.daemon.call("ReportLight", GLib.Variant("(du)", (0, 0)))

    def correction_row(self, path: str, lux: float, nits: float) -> Row:
        def forget() -> None:
            self.daemon.call("ForgetLesson", GLib.Variant("(d)", (lux,)), path, self.daemon.changed)

        row = Row(in_words(lux, nits))
        row.hold(icon_button("user-trash-symbolic", _("Forget"), forget), _("Forget {correction}").format(correction=row.name))
        return row

    def refresh(self) -> None:
        get, screens = self.daemon.get, self.daemon.screens()
        self.screens.display([(path, from_daemon(get("Name", path))) for path in screens])
        for box in self.screens.rows.values():
            box.refresh()
        least, most = min(get("MinBrightness", path) for path in screens), max(get("MaxBrightness", path) for path in screens)
        self.every.display(get("Brightness", screens[0]), least, most)
        self.every.set_visible(len(screens) > 1)
        self.reported.set_visible(get("Devices").get("sensor") == "readings from a program")
        self.keyboard.display(get("AutoKeyboardLight"))
        self.keyboard.set_visible("keyboard" in get("Devices") or get("AutoKeyboardLight"))
        self.others.set_visible(any(row.get_visible() for row in (self.every, self.reported, self.keyboard)))
        self.learned.set_description(
            _("Change the brightness when it does not suit you, and the curve learns.")
            if get("AutoBrightness", screens[0])
            else _("It is not in use while automatic brightness is off.")
        )

        def show_curve(curve: list[Point], corrections: list[Point]) -> None:
            self.chart.display(curve, corrections, get("AmbientLux") or 0)
            self.correction_rows.display([(screens[0], *point) for point in corrections])
            self.corrections.set_visible(bool(corrections))

        self.daemon.call("GetCurve", None, screens[0], show_curve, lambda _why: show_curve([], []))
