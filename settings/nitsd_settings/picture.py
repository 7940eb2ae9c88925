"""The page of content dimming, its savings and the tone curve."""

from gi.repository import Adw

from .compare import CompareRow
from .controls import MONITOR_PAUSE_MS, SliderRow
from .daemon import ROOT, Daemon
from .rows import ChoiceRow, RowList, SwitchRow, group, name_for_screen_reader
from .savings import SavingsChart
from .words import _, from_daemon, percent, reason

DIMMING = {"auto": _("Automatic"), "off": _("Off"), "subtle": _("Subtle"), "balanced": _("Balanced"), "strong": _("Strong")}
TONES = {
    "off": (_("Off"), _("The picture is left as it is")),
    "ambient": (_("Ambient"), _("Lifts the shadows that the room’s light would drown")),
    "perceptual": (_("Perceptual"), _("Keeps the contrast that the picture was made with")),
    "gsdf": (_("DICOM"), _("Makes each step of grey equally visible")),
    "vivid": (_("Vivid"), _("Spreads a dull picture over the whole range")),
}


class PicturePage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        self.dimming = ChoiceRow(_("Dimming"), DIMMING, lambda mode: daemon.put("Dimming", "s", mode))
        labels = {tone: texts[0] for tone, texts in TONES.items()}
        self.tone = ChoiceRow(_("Tone"), labels, lambda tone: daemon.put("Tone", "s", tone))
        self.strength = SliderRow(_("Strength"), percent, lambda it: daemon.put("ToneStrength", "d", it))
        self.glare = SwitchRow(_("Soften White Pages"), "", lambda on: daemon.put("Glare", "b", on))
        self.chart = SavingsChart()
        self.savings = group(_("Backlight Saved"), self.chart)
        self.flicker = group(_("Flicker Floor"), description=_("For a backlight that flickers when low. Below this share, the picture is darkened instead."))
        self.floors = RowList(self.flicker, self.floor)
        why = _("Dimming lowers the backlight behind a dark picture, and lightens the picture to match.")
        power = group(_("Power"), self.dimming, CompareRow(daemon), description=why)
        for box in (power, self.savings, group(_("Readability"), self.tone, self.strength, self.glare), self.flicker):
            self.add(box)
        self.connect("map", lambda _page: self.read_savings())

    def floor(self, path: str, name: str) -> SliderRow:
        def moved(share: float) -> None:
            self.daemon.put("FlickerFloor", "d", share, path)

        row = SliderRow(name, lambda share: percent(share) if share else _("Off"), moved, pause_ms=MONITOR_PAUSE_MS)
        name_for_screen_reader(row.scale, f"{self.flicker.get_title()}: {name}")
        return row

    def saved(self) -> str:
        get = self.daemon.get
        if get("HardwareDimming"):
            return _("The graphics chip is dimming, and does not say by how much")
        if get("Dimming") == "off":
            return ""
        if "dimming" in get("Degraded"):
            return reason(get("Degraded")["dimming"])
        if get("DimmingLevel") == "off":
            return _("Paused") if get("Holds") else _("Not in use on this power source")
        return _("Saving {percent}%").format(percent=round(100 * max(0, 1 - get("BacklightScale"))))

    def read_savings(self) -> None:
        def show(today: dict[str, float], total: dict[str, float], *_details: object) -> None:
            has_saved = total["share_saved"] >= 0.005 or today["share_saved"] >= 0.005
            self.chart.set_visible(has_saved)
            text = _("{today} today, and {total} in all.") if has_saved else _("Nothing yet. Dark pictures save the most.")
            self.savings.set_description(text.format(today=percent(today["share_saved"]), total=percent(total["share_saved"])))

        self.daemon.call("org.nitsd.Savings1.GetDays", None, ROOT, self.chart.display, lambda _why: None)
        self.daemon.call("org.nitsd.Savings1.GetSavings", None, ROOT, show, lambda _why: None)

    def refresh(self) -> None:
        get = self.daemon.get
        self.dimming.display(get("Dimming"))
        self.dimming.explain(self.saved())
        self.tone.display(get("Tone"))
        problem = get("Degraded").get("tone", "") if get("Tone") != "off" else ""
        self.tone.explain(reason(problem) or TONES.get(get("Tone"), ("", ""))[1])
        self.strength.display(get("ToneStrength"), 0, 2)
        self.strength.set_visible(get("Tone") == "ambient")
        self.glare.display(get("Glare"))
        self.glare.explain(reason(get("Degraded").get("glare", "")) or _("In a dark room, a white page gets half the brightness"))
        lit = [(path, from_daemon(get("Name", path))) for path in self.daemon.screens() if get("Means", path) not in ("lut", "none")]
        self.floors.display(lit)
        self.flicker.set_visible(bool(lit))
        for path, name in lit:
            self.floors.rows[path, name].display(get("FlickerFloor", path), 0, 1)
            self.floors.rows[path, name].explain(reason(get("Degraded", path).get("flicker-floor", "")))
        if self.get_mapped():
            self.read_savings()
