"""The lid, as a real input switch that logind watches."""

import fcntl
import json
import os
import struct
import time

from laptop import DISPLAY, LaptopTest, eventually, get, panel, sh, start_daemon

# From linux/uinput.h and linux/input-event-codes.h.
UI_SET_EVBIT, UI_SET_SWBIT, UI_DEV_SETUP, UI_DEV_CREATE = 0x40045564, 0x4004556D, 0x405C5503, 0x5501
EV_SYN, EV_SW, SW_LID = 0, 5, 0


class Lid(LaptopTest):
    def setUp(self) -> None:
        super().setUp()
        # As when docked: shutting the lid does not suspend.
        sh("systemd-run --quiet --collect --unit=docked systemd-inhibit --what=handle-lid-switch sleep infinity")
        self.addCleanup(sh, "systemctl stop docked")
        eventually(lambda: "handle-lid-switch" in sh("systemd-inhibit --list --no-pager"))
        sh("modprobe --all uinput evdev")
        self.switch = os.open("/dev/uinput", os.O_WRONLY)
        self.addCleanup(os.close, self.switch)
        fcntl.ioctl(self.switch, UI_SET_EVBIT, EV_SW)
        fcntl.ioctl(self.switch, UI_SET_SWBIT, SW_LID)
        fcntl.ioctl(self.switch, UI_DEV_SETUP, struct.pack("4H80sI", 0x19, 0, 5, 0, b"Lid Switch", 0))
        fcntl.ioctl(self.switch, UI_DEV_CREATE)
        eventually(lambda: "Lid Switch" in sh("journalctl -b -u systemd-logind -o cat"))
        self.addCleanup(self.move_lid, closed=False)

    def move_lid(self, closed: bool) -> None:
        for event in ((EV_SW, SW_LID, closed), (EV_SYN, 0, 0)):
            os.write(self.switch, struct.pack("2l2Hi", 0, 0, *event))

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
        self.assertEqual(json.loads(sh(f"busctl --json=short call {DISPLAY} GetCurve"))["data"][1], [])
