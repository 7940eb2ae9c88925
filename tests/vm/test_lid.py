"""The lid, as a real input switch that logind watches."""

import time

from input_device import EV_SW, InputDevice, Keyboard
from laptop import LaptopTest, eventually, get, lessons, panel, sh, start_daemon

SW_LID = 0


class Lid(LaptopTest):
    def setUp(self) -> None:
        super().setUp()
        # As when docked: shutting the lid does not suspend.
        sh("systemd-run --quiet --collect --unit=docked systemd-inhibit --what=handle-lid-switch sleep infinity")
        self.addCleanup(sh, "systemctl stop docked")
        eventually(lambda: "handle-lid-switch" in sh("systemd-inhibit --list --no-pager"))
        self.switch = InputDevice("Lid Switch", EV_SW, [SW_LID])
        self.addCleanup(self.switch.close)
        eventually(lambda: "Lid Switch" in sh("journalctl -b -u systemd-logind -o cat"))
        self.addCleanup(self.move_lid, closed=False)

    def move_lid(self, closed: bool) -> None:
        self.switch.send(SW_LID, closed)

    def test_nothing_is_written_or_learned_while_it_is_shut(self) -> None:
        start_daemon()
        office = eventually(panel, lambda seen: seen.backlight == round(get("Brightness") / 4) < 50).backlight
        self.move_lid(closed=True)
        eventually(lambda: get("Degraded").get("brightness"), lambda why: why == "the lid is shut")
        sh("bench lux 0; brightnessctl --quiet set 0")
        shut = panel()
        time.sleep(7)
        self.assertEqual(panel(), shut)

        sh("bench lux 300")
        self.move_lid(closed=False)
        eventually(panel, lambda seen: seen.backlight == office)
        self.assertEqual(lessons(), [])

    def test_a_switch_that_says_shut_from_the_start_is_overruled_by_typing_until_it_has_moved(self) -> None:
        def is_shut() -> bool:
            return bool(get("Degraded").get("brightness") == "the lid is shut")

        self.move_lid(closed=True)
        eventually(lambda: "true" in sh("busctl get-property org.freedesktop.login1 /org/freedesktop/login1 org.freedesktop.login1.Manager LidClosed"))
        start_daemon()
        eventually(is_shut)
        keyboard = Keyboard()
        self.addCleanup(keyboard.close)
        self.addCleanup(sh, "systemctl stop sway; chvt 1")
        sh("bench start sway")
        with keyboard.typing():
            eventually(is_shut, lambda shut: not shut)
            sh("nitsctl set 200")
            eventually(panel, lambda seen: seen.backlight == 50)
            self.move_lid(closed=False)
            time.sleep(2)
            self.move_lid(closed=True)
            eventually(is_shut)
            time.sleep(2)
            self.assertTrue(is_shut())
