"""Plasma's own automatic brightness, which came with 6.6, so only for `LAPTOP=testing`."""

from desktop import agent_log, backlight, degraded
from laptop import eventually, lessons, put, sh, stays
from plasma import PlasmaTest, drag, kscreen_doctor, settles_at, slider


class Automatic(PlasmaTest):
    def test_nitsd_stands_aside_while_plasma_follows_the_room(self) -> None:
        self.addCleanup(kscreen_doctor, "output.eDP-1.autoBrightness.disable")
        kscreen_doctor("output.eDP-1.autoBrightness.enable")
        put("AutoBrightness", "b", "true")
        eventually(degraded, lambda reasons: "Plasma's own automatic brightness is on" in reasons)
        moves = agent_log().count("moving Plasma's slider")
        drag(60)
        settles_at(60)
        sh("bench lux 5")
        settles_at(round(eventually(slider, lambda plasmas: plasmas < 59 and stays(slider))))
        self.assertEqual((agent_log().count("moving Plasma's slider"), lessons()), (moves, []))
        kscreen_doctor("output.eDP-1.autoBrightness.disable")
        eventually(lambda: (degraded(), backlight()), lambda seen: "Plasma's own" not in seen[0] and seen[1] < 30)
