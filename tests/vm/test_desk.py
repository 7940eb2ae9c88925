"""A monitor behind a real /dev/i2c-N, beside the real ddcutil; a real keyboard LED; and night light on both outputs."""

import fcntl
import json
import time
from functools import partial
from pathlib import Path

import desktop
from desk import DEAF, GARBLED, ON_HUB, ON_OWN_BUS, SOUND, UNPLUGGED, desk, displays, plug, set_desk
from desktop import user
from input_device import Keyboard
from laptop import GAMMA, LaptopTest, Panel, eventually, panel, sh, start_daemon, stays

MANUAL = "[brightness]\nauto = false\n"
# Within this time of a monitor's last answer, the daemon does not read it again.
FRESH_SECONDS = 2


def bus_number(name: str) -> str:
    return next(file.parent.name[4:] for file in Path("/sys/bus/i2c/devices").glob("*/name") if name in file.read_text())


def monitor_lut() -> Panel:
    return Panel(**json.loads(sh("MONITOR=1 bench read")))


def monitors_share() -> float:
    """What is let through of the light of a grey of 200: the pixel that is scanned out, through the hardware's LUT."""
    _, green, _ = json.loads(sh("MONITOR=1 bench pixels 5,5"))[0]
    return float((monitor_lut().level(round(green)) * 255 / 200) ** GAMMA)


def doctor_says(words: str) -> bool:
    return words in sh("nitsctl doctor")


class Monitor(LaptopTest):
    def setUp(self) -> None:
        super().setUp()
        set_desk("brightness", 50)
        self.addCleanup(set_desk, "cable", UNPLUGGED)
        self.addCleanup(set_desk, "fault", SOUND)

    def test_ddcutil_reads_what_nitsd_set_and_they_share_the_bus(self) -> None:
        start_daemon()
        plug(ON_OWN_BUS)
        self.assertEqual([round(displays()["DP-1"]["max_brightness"]), displays()["DP-1"]["nits_source"]], [351, "edid"])
        sh("nitsctl --display DP-1 set 142")
        eventually(lambda: desk("brightness") == 30)
        self.assertEqual(desk("hasty_reads"), 0)
        ddcutil = f"ddcutil --bus {bus_number('AUX')} --terse"
        self.assertEqual(sh(f"{ddcutil} getvcp 10").splitlines()[-1], "VCP 10 C 30 100")
        sh(f"{ddcutil} setvcp 10 80")
        time.sleep(FRESH_SECONDS)
        self.assertEqual(sh("nitsctl --display DP-1 get"), "292")

        with open(f"/dev/i2c-{bus_number('AUX')}") as bus:
            fcntl.flock(bus, fcntl.LOCK_EX)
            time.sleep(FRESH_SECONDS)
            commands = desk("commands")
            self.assertIn("such as ddcutil", sh("nitsctl --display DP-1 set 100", check=False))
            self.assertEqual(desk("commands"), commands)

        sh("nitsctl --display DP-1 auto on; bench lux 3000")
        eventually(lambda: (panel().backlight, desk("brightness")), lambda now: now[0] > 55 and now[1] > 55)
        self.assertTrue(eventually(lambda: stays(lambda: desk("commands"), 5)))
        self.assertAlmostEqual(351 * (0.15 + 0.0085 * desk("brightness")) / (4 * panel().backlight), 1, delta=0.1)

    def test_one_on_a_hub_is_found_by_its_edid_and_its_faults_are_reported(self) -> None:
        start_daemon(MANUAL)
        probes = desk("stray_probes")
        plug(ON_HUB)
        sh("nitsctl --display DP-1 set 351")
        eventually(lambda: desk("brightness") == 100)
        for fault, why in [(DEAF, "does not answer"), (GARBLED, "make no sense")]:
            set_desk("fault", fault)
            eventually(partial(doctor_says, why))
        self.assertEqual(desk("stray_probes"), probes)
        plug(UNPLUGGED)


class KeyboardLight(LaptopTest):
    def test_the_led_follows_the_room_and_its_own_key_wins(self) -> None:
        self.addCleanup(set_desk, "keyboard", 0)
        sh("bench lux 5")
        start_daemon("[keyboard]\nauto = true\n")
        eventually(lambda: sh("cat /sys/class/leds/laptop::kbd_backlight/brightness") == "2")
        set_desk("keyboard", 4)
        for lux, level in [(500, 0), (2, 4)]:
            sh(f"bench lux {lux}")
            eventually(lambda: desk("keyboard"), level.__eq__)


class OnSway(desktop.DesktopTest):
    """The subclasses run the same on the other desktops."""

    desktop = "sway"

    def plug_in(self) -> None:
        self.addCleanup(sh, "nitsctl temperature off")
        self.addCleanup(plug, UNPLUGGED)
        # The monitor's level must not outlast a test.
        self.addCleanup(sh, "nitsctl --display DP-1 set max", False)
        # A compositor that is still starting can miss the plug.
        eventually(displays, lambda listed: "night-light" not in listed["eDP-1"]["degraded"])
        plug(ON_OWN_BUS)
        if self.desktop == "xorg":
            eventually(lambda: "DP-1 connected" in user("xrandr"))
            user("xrandr --output DP-1 --auto --right-of eDP-1")
        eventually(displays, lambda listed: "night-light" not in listed["DP-1"]["degraded"])

    def blue_over_red(self) -> list[float]:
        """On the panel and on the monitor."""
        return [round(seen.level(255, 2) / seen.level(255, 0), 1) for seen in (panel(), monitor_lut())]

    def show_grey(self) -> None:
        if self.desktop == "xorg":
            user("xsetroot -solid rgb:c8/c8/c8")
            return
        for output in range(2):
            desktop.launch(f"grey{output}", f"/rig/show 200 still {output}")
            self.addCleanup(sh, f"systemctl stop grey{output}", False)

    def test_a_monitor_with_no_ddc_is_dimmed_by_its_pixels_and_not_twice(self) -> None:
        self.addCleanup(set_desk, "fault", SOUND)
        set_desk("fault", DEAF)
        set_desk("brightness", 100)
        self.plug_in()
        self.show_grey()
        eventually(monitors_share, lambda share: abs(share - 1) < 0.02)
        sh("nitsctl --display 'test monitor' set 40%")
        eventually(monitors_share, lambda share: abs(share - 0.4) < 0.02)
        self.assertEqual([displays()["DP-1"][key] for key in ("means", "nits_source")], ["lut", "assumed"])
        set_desk("fault", SOUND)
        eventually(lambda: (displays()["DP-1"]["means"], desk("brightness"), round(monitors_share(), 2)), ("ddc", 29, 1).__eq__)

    def test_night_light_is_on_both_outputs_and_goes_with_the_agent(self) -> None:
        self.plug_in()
        self.show_grey()
        sh("nitsctl temperature 3000")
        warm = eventually(self.blue_over_red, lambda both: 0 < both[0] == both[1] < 0.5)[0]
        sh("nitsctl --display DP-1 temperature off")
        eventually(self.blue_over_red, [warm, 1].__eq__)
        sh("nitsctl --display DP-1 temperature 3000")
        eventually(self.blue_over_red, [warm, warm].__eq__)
        self.kill_agent()
        eventually(self.blue_over_red, [1, 1].__eq__)


class OnXorg(OnSway):
    desktop = "xorg"


class OnMutter(OnSway):
    desktop = "mutter"


class OnHyprland(OnSway):
    desktop = "hyprland"

    @classmethod
    def setUpClass(cls) -> None:
        # On a card with no render node, Hyprland drops a monitor that comes after its start.
        set_desk("cable", ON_OWN_BUS)
        super().setUpClass()

    # It cannot be given the monitor a second time.
    test_a_monitor_with_no_ddc_is_dimmed_by_its_pixels_and_not_twice = None  # type: ignore[assignment]

    def kill_agent(self) -> None:
        super().kill_agent()
        eventually(displays, lambda listed: "night-light" in listed["DP-1"]["degraded"])
        # Hyprland drops a dead client's LUT only with each output's next frame.
        user("hyprctl --instance 0 dispatch forcerendererreload")


class OnPlasma(OnSway):
    desktop = "plasma"

    def plug_in(self) -> None:
        self.addCleanup(user, "systemctl --user stop plasma-powerdevil")
        super().plug_in()

    def blue_over_red(self) -> list[float]:
        pixels = [json.loads(sh(f"{which} bench pixels 5,5"))[0] for which in ("", "MONITOR=1")]
        return [round(blue / red, 1) if red else 0 for red, _, blue in pixels]


class KeyboardOnSway(desktop.DesktopTest):
    desktop = "sway"

    def test_the_led_goes_off_when_nobody_is_there(self) -> None:
        keyboard = Keyboard()
        self.addCleanup(keyboard.close)
        self.addCleanup(sh, "nitsctl keyboard manual; bench lux 300")
        sh("bench lux 2; nitsctl keyboard auto")
        for _ in range(2):
            with keyboard.typing():
                eventually(lambda: desk("keyboard") == 2)
            eventually(lambda: desk("keyboard") == 0)
