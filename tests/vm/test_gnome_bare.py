"""GNOME Shell 49 or later without the extension, so only for `LAPTOP=testing`."""

from desktop import backlight, degraded, user
from gnome import GnomeTest, drag, level_comes_to, shell
from input_device import KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP
from laptop import eventually, get, lessons, sh, stays


class BareShell(GnomeTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        user("nitsctl gnome disable")
        eventually(degraded, lambda reasons: "extension is not running" in reasons)

    def settles_at(self, raw: float) -> None:
        """The Shell rounds down, by up to a step."""
        level_comes_to(raw)
        eventually(lambda: abs(backlight() - raw) <= 1.5 and stays(backlight, 2))
        self.assertAlmostEqual(get("Brightness") / 4, raw, delta=1.01)

    def test_a_key_counts_from_the_level_and_not_from_the_shells_last_value(self) -> None:
        with self.keyboard.typing():
            drag(50)
            self.settles_at(50)
        sh("nitsctl set 40")
        self.settles_at(10)
        self.keyboard.tap(KEY_BRIGHTNESSDOWN)
        darker = eventually(lambda: get("Brightness") / 4, lambda level: level != 10)
        self.assertTrue(6 <= darker < 10, darker)
        self.settles_at(darker)
        self.keyboard.tap(KEY_BRIGHTNESSUP)
        self.settles_at(10)

    def test_a_drag_during_a_fade_stands_and_is_learned(self) -> None:
        self.follow_room(3000)
        sh("nitsctl set 20 --fade 60000")
        eventually(backlight, lambda raw: raw < 50)
        with self.keyboard.typing():
            # Not a twentieth from where the Shell may have its slider, as that would pass for a key.
            drag(65)
            self.settles_at(65)
        self.assertEqual(lessons(), [[3000, get("Brightness")]])

    def test_a_fade_passes_the_values_that_come_back_one_less(self) -> None:
        is_lossy = [raw for raw in range(1, 101) if int(1 + 99 * ((raw - 1) / 99)) != raw]
        self.assertTrue(is_lossy)
        sh("nitsctl set 400")
        self.settles_at(100)
        sh("nitsctl set 8 --fade 20000")
        self.settles_at(2)

    def test_set_lands_right_under_gnomes_automatic_brightness(self) -> None:
        shell("Main.brightnessManager.autoBrightnessTarget = 0.7")
        self.addCleanup(shell, "Main.brightnessManager.autoBrightnessTarget = -1")
        eventually(backlight, lambda raw: raw > 90)
        for raw in (50, 90, 30):
            sh(f"nitsctl set {4 * raw}")
            self.settles_at(raw)

    def test_idle_dimming_is_a_shade(self) -> None:
        self.check_idle_dimming_is_a_shade()
