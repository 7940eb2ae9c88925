"""The lid, as a real input switch that logind watches."""

import time

from input_device import EV_SW, InputDevice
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
