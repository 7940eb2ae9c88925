"""Sharing the backlight under real sway, with a real keyboard, brightnessctl and swayidle, on a dark picture."""

import desktop
from desktop import backlight, degraded, shows, swaymsg
from input_device import KEY_BRIGHTNESSUP, Keyboard
from laptop import QUIRK, eventually, get, lessons, panel, put, sh, state_curve, stays, suspend


class Sharing(desktop.DesktopTest):
    desktop = "sway"

    def setUp(self) -> None:
        self.keyboard = Keyboard()
        self.addCleanup(self.keyboard.close)
        self.addCleanup(sh, "pkill swayidle", False)
        eventually(lambda: swaymsg("--type get_inputs", check=False), lambda inputs: "Test keyboard" in inputs)
        sh("bench lux 3000; nitsctl curve --reset; nitsctl tone off; nitsctl dimming balanced")
        put("AutoBrightness", "b", "true")
        eventually(lambda: get("AmbientLux"), lambda lux: lux == 3000)
        self.level = get("Brightness")
        shows(self.level)

    def test_a_key_is_learned_an_idle_dim_is_not_and_waking_elsewhere_is_right(self) -> None:
        # Debian's brightnessctl writes sysfs itself, and leaves the permission to a udev rule.
        self.addCleanup(sh, "chmod o-w /sys/class/backlight/*/brightness")
        sh("chmod o+w /sys/class/backlight/*/brightness")
        swaymsg("bindsym XF86MonBrightnessUp exec brightnessctl set +5%")
        # Here brightnessctl takes so long from its read to its write that a fade would add to the step.
        eventually(lambda: stays(backlight))
        with self.keyboard.typing():
            self.keyboard.tap(KEY_BRIGHTNESSUP)
            taught = eventually(lessons)
        chosen = get("Brightness")
        self.assertEqual(taught, [[3000, chosen]])
        self.assertTrue(self.level + 20 <= chosen <= self.level + 50, chosen)
        shows(chosen)

        swaymsg("exec \"swayidle -w timeout 5 'brightnessctl --save set 5%' resume 'brightnessctl --restore'\"")
        eventually(lambda: get("Shade"), lambda shade: shade < 0.1)
        eventually(panel, lambda seen: seen.backlight == 5 and seen.untouched)
        self.assertEqual((get("Brightness"), lessons()), (chosen, taught))

        suspend(into_lux=100)
        eventually(lambda: get("AmbientLux"), lambda lux: lux == 100)
        suited = get("Brightness")
        self.assertLess(suited, 0.6 * chosen)
        shows(suited)
        writes = panel().backlight_writes
        with self.keyboard.typing():
            eventually(panel, lambda seen: seen.backlight_writes > writes)
            shows(suited)
            self.assertEqual((get("Brightness"), get("Shade"), lessons()), (suited, 1, taught))

    def test_the_manuals_swayidle_recipe_and_a_shade_whose_owner_has_gone(self) -> None:
        swaymsg("exec \"swayidle -w timeout 5 'nitsctl shade 30' resume 'nitsctl shade off'\"")
        for is_killed in (False, True):
            eventually(lambda: get("Shade"), lambda shade: shade == 0.3)
            shows(0.3 * self.level)
            if is_killed:
                sh("pkill -KILL swayidle")
            with self.keyboard.typing():
                shows(self.level)
        self.assertEqual((get("Brightness"), lessons()), (self.level, []))

    def test_without_the_quirk_nothing_is_known_of_the_backlight_so_it_is_not_dimmed(self) -> None:
        self.addCleanup(sh, "systemctl reload nitsd")
        self.addCleanup(state_curve)
        QUIRK.unlink()
        sh("systemctl reload nitsd")
        eventually(degraded, lambda reasons: "curve is unknown" in reasons)
        eventually(panel, lambda seen: seen.backlight == round(self.level / 4) and seen.untouched)
