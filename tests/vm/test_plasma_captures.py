"""Screenshots and screen casts of a dimmed Plasma, from the real KWin."""

import os
import subprocess
from pathlib import Path
from unittest import mock

from desktop import GREY, degraded, user
from laptop import eventually, sh
from plasma import PLUGIN, PlasmaTest, glass

FRAME = 400 * 250 * 4
SCREENSHOT = "--dest org.kde.KWin --object-path /org/kde/KWin/ScreenShot2 --method org.kde.KWin.ScreenShot2.CaptureScreen"


def altered(pixels: bytes) -> list[int]:
    """The frames whose top rows, which are clear of the cursor, are not the grey that is shown."""
    tops = [set(pixels[start + 1 : start + FRAME // 4 : 4]) for start in range(0, len(pixels) - FRAME + 1, FRAME)]
    assert tops, "there is no frame"
    return [number for number, greens in enumerate(tops) if greens != {GREY}]


class Captures(PlasmaTest):
    @classmethod
    def setUpClass(cls) -> None:
        plugin = PLUGIN.parents[2] / "plugins/screencast.so"
        sh(f"install -D /opt/screencast.so {plugin}")
        cls.addClassCleanup(plugin.unlink)
        with mock.patch.dict(os.environ, CAPTURES="1"):
            super().setUpClass()

    def test_a_screenshot_has_no_curve(self) -> None:
        self.dim_glass()
        shot = Path("/tmp/screenshot")
        user(f"sh -c 'gdbus call --session {SCREENSHOT} eDP-1 {{}} 3 3>{shot}'")
        self.assertEqual(altered(eventually(shot.read_bytes, lambda pixels: len(pixels) == FRAME)), [])
        eventually(glass, lambda seen: seen.is_dimmed)

    def test_a_cast_has_no_curve_and_the_picture_stays_right(self) -> None:
        self.show("caret", f"{GREY} caret")
        self.dim_glass()
        frames = Path("/tmp/cast")
        with frames.open("wb") as out, subprocess.Popen(["bench", "as-user", "python3", "cast.py"], stdout=out) as cast:
            try:
                eventually(lambda: frames.stat().st_size, lambda size: size >= 10 * FRAME or cast.poll())
                eventually(glass, lambda seen: seen.is_untouched if "being cast" in degraded() else seen.is_dimmed)
                was_set_aside = "being cast" in degraded()
            finally:
                cast.kill()
        # KWin 6.3 begins with the picture that is on screen already, and repaints only its damage for the next.
        self.assertLessEqual(set(altered(frames.read_bytes())), {0, 1, 2} if was_set_aside else set())
        eventually(glass, lambda seen: seen.is_dimmed)
