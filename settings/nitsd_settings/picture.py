"""The page of content dimming and the tone curve."""

from gi.repository import Adw

from .brightness import MONITOR_PAUSE_MS, title_of
from .daemon import Daemon
from .rows import ChoiceRow, Row, RowList, SliderRow, SwitchRow, group, sentence

DIMMING = {"auto": "By power source", "off": "Off", "subtle": "Subtle", "balanced": "Balanced", "strong": "Strong"}
TONES = {
    "off": ("Off", "The picture is left as it is"),
    "ambient": ("Ambient", "Lifts the shadows that the room's light would drown"),
    "perceptual": ("Perceptual", "Keeps the contrast that the picture was made with"),
    "gsdf": ("DICOM grey scale", "Makes each step of grey equally visible"),
    "vivid": ("Vivid", "Spreads a dull picture over the whole range"),
}


class PicturePage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        self.dimming = ChoiceRow("Dimming", DIMMING, lambda mode: daemon.put("Dimming", "s", mode))
        self.saving = Row("Backlight saved now")
        labels = {tone: label for tone, (label, _) in TONES.items()}
        self.tone = ChoiceRow("Tone", labels, lambda tone: daemon.put("Tone", "s", tone))
        self.effect = Row("What it does")
        self.strength = SliderRow("Strength", "{:.0%}".format, lambda it: daemon.put("ToneStrength", "d", it))
        self.glare = SwitchRow("Soften white pages", "", lambda on: daemon.put("Glare", "b", on))
        why = "Lowers the backlight behind a dark picture, and lightens the picture to match."
        self.add(group("Power", self.dimming, self.saving, description=why))
        self.add(group("Readability", self.tone, self.effect, self.strength, self.glare))
        self.flicker = group("Flicker", description="Keeps a backlight that flickers when low at this share or above.")
        self.floors = RowList(self.flicker, self.floor)
        self.add(self.flicker)

    def floor(self, path: str) -> SliderRow:
        def moved(share: float) -> None:
            self.daemon.put("FlickerFloor", "d", share, path)

        title = f"Flicker floor of {title_of(self.daemon, path)}"
        return SliderRow(title, lambda share: f"{share:.0%}" if share else "Off", moved, MONITOR_PAUSE_MS)

    def saved(self) -> str:
        get = self.daemon.get
        if get("HardwareDimming"):
            return "The graphics chip is dimming, and does not say by how much"
        if "dimming" in get("Degraded"):
            return f"Nothing: {get('Degraded')['dimming']}"
        if get("DimmingLevel") == "off":
            return "Nothing, as dimming is off" + " for now" * (get("Dimming") != "off")
        return f"{max(0, 1 - get('BacklightScale')):.0%}"

    def refresh(self) -> None:
        get = self.daemon.get
        self.dimming.display(get("Dimming"))
        self.saving.explain(self.saved())
        self.tone.display(get("Tone"))
        problem = get("Tone") != "off" and get("Degraded").get("tone")
        self.effect.explain(f"Nothing: {problem}" if problem else sentence(TONES.get(get("Tone"), ("", ""))[1]))
        self.strength.display(get("ToneStrength"), 0, 2, 0.1)
        self.strength.set_visible(get("Tone") == "ambient")
        self.glare.display(get("Glare"))
        self.glare.explain(sentence(get("Degraded").get("glare", "in a dark room a white page gets half the level")))
        lit = [path for path in self.daemon.screens() if get("Means", path) not in ("lut", "none")]
        self.floors.display([(path,) for path in lit])
        self.flicker.set_visible(bool(lit))
        for path in lit:
            self.floors.rows[path,].display(get("FlickerFloor", path), 0, 1, 0.05)
            self.floors.rows[path,].explain(sentence(get("Degraded", path).get("flicker-floor", "")))
