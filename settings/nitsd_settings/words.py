"""Translation, and numbers as people read them."""

import gettext
import locale
import re
from pathlib import Path

PLACEHOLDER = re.compile(r"(\{[^{}]*\})")
FOLDER = Path(__file__).resolve().parents[2] / "locale"


class Translations(gettext.GNUTranslations):
    _catalog: dict[object, str]

    def of_filled_in(self, text: str) -> str:
        """The daemon fills its sentences in before it sends them, so each is matched against the templates."""
        templates = [PLACEHOLDER.split(key) for key in self._catalog if isinstance(key, str) and PLACEHOLDER.search(key)]
        # "{lux} lux" fits any sentence that ends so.
        for parts in sorted(templates, key=lambda parts: -len("".join(parts[::2]))):
            if found := re.fullmatch("(.+)".join(map(re.escape, parts[::2])), text):
                values = dict(zip(parts[1::2], map(from_daemon, found.groups())))
                translation = self._catalog["".join(parts)]
                return "".join(values.get(part, part) for part in PLACEHOLDER.split(translation))
        return text


TRANSLATIONS = gettext.translation("nitsd", FOLDER, class_=Translations, fallback=True)
_ = TRANSLATIONS.gettext


def from_daemon(text: str) -> str:
    translated = text and _(text)
    return TRANSLATIONS.of_filled_in(text) if translated == text and isinstance(TRANSLATIONS, Translations) else translated


def sentence(words: str) -> str:
    return words if words.startswith("nits") else words[:1].upper() + words[1:]


def reason(text: str) -> str:
    return sentence(from_daemon(text))


def figure(value: float) -> str:
    """One decimal where it can be seen."""
    return locale.format_string("%g", round(value, 1)) if value < 20 else f"{value:.0f}"


def nits(value: float) -> str:
    return _("{nits} nits").format(nits=figure(value))


def lux(value: float) -> str:
    return _("{lux} lux").format(lux=figure(value))


def percent(share: float) -> str:
    return _("{percent}%").format(percent=round(100 * share))


def feature(key: str) -> str:
    """For a key of `Degraded`, or what a hold is on."""
    names = {
        "all": _("everything"),
        "auto-brightness": _("automatic brightness"),
        "backlight": _("backlight"),
        "backlight-sensor": _("backlight sensor"),
        "brightness": _("brightness"),
        "calibration": _("calibration"),
        "config": _("configuration"),
        "desktop": _("desktop"),
        "dimming": _("dimming"),
        "flicker-floor": _("flicker floor"),
        "glare": _("softer white pages"),
        "keyboard": _("keyboard light"),
        "light": _("backlight"),
        "night-light": _("night light"),
        "panel": _("panel"),
        "place": _("location"),
        "read-back": _("backlight"),
        "room-white": _("matching white"),
        "savings": _("savings"),
        "sensor": _("light sensor"),
        "state": _("saved settings"),
        "tone": _("tone curve"),
    }
    return names.get(key, key)
