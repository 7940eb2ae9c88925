"""What the tests of GNOME Shell share: a look inside the Shell, a keyboard, and a dark picture."""

import json
import shlex
from typing import Any

import desktop
from desktop import GREY, LEVEL, backlight, launch, user
from input_device import Keyboard
from laptop import eventually, get, lessons, panel, put, sh

POWER = "org.gnome.settings-daemon.plugins.power"
QUICK_SETTINGS = "Main.panel.statusArea.quickSettings"
SLIDER = f"{QUICK_SETTINGS}._brightness.quickSettingsItems[0].slider"


def shell(code: str) -> Any:
    call = "busctl --user --json=short --timeout=100 call org.gnome.Shell /org/gnome/Shell org.gnome.Shell Eval s"
    has_run, answer = json.loads(user(f"{call} {shlex.quote(code)}"))["data"]
    assert has_run, answer
    return json.loads(answer or "null")


def slider() -> float:
    """As the raw value that it stands for."""
    return float(1 + 99 * shell(f"{SLIDER}.value"))


def drag(raw: int) -> None:
    shell(f"{SLIDER}.value = {(raw - 1) / 99 + 1e-4}")


def level_comes_to(raw: float, within: float = 1.01) -> None:
    eventually(lambda: get("Brightness") / 4, lambda level: abs(level - raw) <= within)


class GnomeTest(desktop.DesktopTest):
    desktop = "gnome-shell"
    keyboard: Keyboard

    @classmethod
    def setUpClass(cls) -> None:
        cls.keyboard = Keyboard()
        cls.addClassCleanup(cls.keyboard.close)
        super().setUpClass()
        cls.addClassCleanup(user, "systemctl --user stop gnome-services.slice")
        cls.addClassCleanup(sh, "systemctl stop dark", False)
        launch("dark", f"/rig/show {GREY}")

    def setUp(self) -> None:
        user(f"gsettings set {POWER} ambient-enabled false")
        sh("bench lux 300; nitsctl auto off; nitsctl tone off; nitsctl curve --reset")
        super().setUp()
        eventually(backlight, lambda raw: abs(raw - LEVEL) <= 1)

    def follow_room(self, lux: int) -> float:
        """Gives the level, as a raw value."""
        sh(f"bench lux {lux}")
        put("AutoBrightness", "b", "true")
        eventually(lambda: get("AmbientLux"), lambda seen: seen == lux)
        return float(get("Brightness") / 4)

    def check_idle_dimming_is_a_shade(self) -> None:
        """gsd-power dims to 30% after half the idle delay."""
        level = self.follow_room(3000)
        self.assertGreater(level, 40)
        with self.keyboard.typing():
            self.addCleanup(user, f"gsettings set {POWER} idle-dim false")
            self.addCleanup(user, "gsettings set org.gnome.desktop.session idle-delay 0")
            user("gsettings set org.gnome.desktop.session idle-delay 30")
            user(f"gsettings set {POWER} idle-dim true")
        eventually(lambda: get("Shade") * level, lambda shaded: 29 <= shaded <= 32)
        eventually(panel, lambda seen: 29 <= seen.backlight <= 32)
        self.assertEqual((get("Brightness") / 4, lessons()), (level, []))
        with self.keyboard.typing():
            eventually(lambda: (panel().backlight, get("Shade")), lambda seen: abs(seen[0] - level) <= 1.5 and seen[1] == 1)
            self.assertAlmostEqual(get("Brightness") / 4, level, delta=1)
            self.assertEqual(lessons(), [])
