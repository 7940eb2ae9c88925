"""A monitor that the real PowerDevil drives over DDC/CI, and a level that its power profile sets."""

import time

from desk import ON_OWN_BUS, UNPLUGGED, desk, displays, plug, set_desk
from desktop import user
from laptop import eventually, get, lessons, sh, stays
from plasma import SCREENS, PlasmaTest, display, drag, settles_at


def monitors_slider() -> str:
    names = user(f"busctl --user get-property {SCREENS} org.kde.ScreenBrightness DisplaysDBusNames").split('"')[1::2]
    displays = [f"{SCREENS}/{name} org.kde.ScreenBrightness.Display" for name in names]
    return next(it for it in displays if user(f"busctl --user get-property {it} IsInternal") == "b false")


class PowerDevil(PlasmaTest):
    def test_a_monitor_is_set_through_plasma_alone(self) -> None:
        self.addCleanup(plug, UNPLUGGED)
        set_desk("brightness", 50)
        plug(ON_OWN_BUS)
        eventually(displays, lambda listed: "night-light" not in listed["DP-1"]["degraded"])
        self.assertEqual(displays()["DP-1"]["means"], "ddc")
        sh("chmod a+rw /dev/i2c-*")
        self.addCleanup(user, "systemctl --user set-environment POWERDEVIL_NO_DDCUTIL=1")
        user("systemctl --user unset-environment POWERDEVIL_NO_DDCUTIL")
        user("systemctl --user restart plasma-powerdevil")
        eventually(displays, lambda listed: listed["DP-1"]["means"] == "desktop")
        eventually(lambda: stays(lambda: desk("commands")))

        # With PowerDevil held still, nobody else talks to the monitor.
        writes, commands = desk("writes"), desk("commands")
        self.addCleanup(sh, "pkill -CONT org_kde_powerde")
        sh("pkill -STOP org_kde_powerde; nitsctl --display DP-1 set 142")
        time.sleep(4)
        self.assertEqual(desk("commands"), commands)
        sh("pkill -CONT org_kde_powerde")
        eventually(lambda: desk("brightness"), lambda value: value == 30)
        eventually(lambda: user(f"busctl --user get-property {monitors_slider()} Brightness"), "i 3000".__eq__)

        with self.keyboard.typing():
            user(f"busctl --user call {monitors_slider()} SetBrightness iu 8000 1")
            eventually(lambda: (desk("brightness"), round(displays()["DP-1"]["brightness"])), (80, 292).__eq__)
        self.assertTrue(stays(lambda: desk("writes")))
        self.assertEqual(desk("writes"), writes + 2)

    def test_a_power_profiles_level_is_not_learned(self) -> None:
        sh("bench lux 3000; nitsctl auto on")
        settles_at(round(eventually(lambda: get("Brightness") / 4, lambda level: 40 < level < 70)))
        # PowerDevil's profiles set no brightness without a battery, so this makes the call that they make.
        with self.keyboard.typing():
            user(f"busctl --user call {display()} SetBrightnessWithContext ius 2000 1 profile_brightness")
            settles_at(21)
        self.assertEqual(lessons(), [])
        with self.keyboard.typing():
            drag(40)
            eventually(lessons, [[3000, 160]].__eq__)
