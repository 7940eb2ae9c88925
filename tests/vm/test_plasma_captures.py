"""Screenshots and screen casts of a dimmed Plasma, from the real KWin."""

import os
import subprocess
from pathlib import Path
from unittest import mock

from desktop import GREY, degraded, user
from laptop import eventually
from plasma import PlasmaTest, glass

FRAME = 400 * 250 * 4
SCREENSHOT = "--dest org.kde.KWin --object-path /org/kde/KWin/ScreenShot2 --method org.kde.KWin.ScreenShot2.CaptureScreen"


def greens(pixels: bytes) -> set[int]:
    """Of the top rows, which are clear of the cursor."""
    return {green for start in range(0, len(pixels), FRAME) for green in pixels[start + 1 : start + FRAME // 4 : 4]}


class Captures(PlasmaTest):
    @classmethod
    def setUpClass(cls) -> None:
        with mock.patch.dict(os.environ, CAPTURES="1"):
            super().setUpClass()

    def test_a_screenshot_has_no_curve(self) -> None:
        self.dim_glass()
        shot = Path("/tmp/screenshot")
        user(f"sh -c 'gdbus call --session {SCREENSHOT} eDP-1 {{}} 3 3>{shot}'")
        self.assertEqual(greens(eventually(shot.read_bytes, lambda pixels: len(pixels) == FRAME)), {GREY})
        eventually(glass, lambda seen: seen.is_dimmed)

    def test_no_frame_of_a_cast_has_the_curve_and_the_picture_stays_right(self) -> None:
        self.show("caret", f"{GREY} caret")
        self.dim_glass()
        frames = Path("/tmp/cast")
        with frames.open("wb") as out, subprocess.Popen(["bench", "as-user", "python3", "cast.py"], stdout=out) as cast:
            try:
                eventually(lambda: frames.stat().st_size, lambda size: size >= 10 * FRAME or cast.poll())
                eventually(glass, lambda seen: seen.is_untouched if "being cast" in degraded() else seen.is_dimmed)
            finally:
                cast.kill()
        self.assertEqual(greens(frames.read_bytes()), {GREY})
        eventually(glass, lambda seen: seen.is_dimmed)
