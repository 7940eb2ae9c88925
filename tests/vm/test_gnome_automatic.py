"""GNOME's own automatic brightness from 49 on, so only for `LAPTOP=testing`."""

import test_gnome
from desktop import at_seat, backlight, degraded, user
from gnome import POWER, drag, level_comes_to, shell
from laptop import eventually, get, sh, stays


class Automatic(test_gnome.ExtensionTest):
    def test_the_target_alone_is_the_level_under_a_locked_slider_and_is_withdrawn_at_taking_over(self) -> None:
        """GNOME 49.0 is played by a later Shell with its slider locked, and a gsd-power that is frozen."""
        manager = "Main.brightnessManager"
        user(f"gsettings set {POWER} ambient-enabled true")
        eventually(degraded, lambda reasons: "GNOME's own" in reasons)
        self.addCleanup(sh, "pkill -CONT gsd-power")
        self.addCleanup(shell, f"delete {manager}.globalScale.locked")
        sh("pkill -STOP gsd-power")
        shell(f"{manager}.globalScale.locked = true")
        drag(90)
        for target in (0.25, 0.5):
            shell(f"{manager}.autoBrightnessTarget = {target}")
            level_comes_to(1 + 99 * target)
            eventually(backlight, lambda raw: abs(raw - get("Brightness") / 4) <= 1 and stays(backlight))
        at_seat("nitsctl setup take-over")
        eventually(lambda: shell(f"{manager}.autoBrightnessTarget"), lambda target: target < 0)
