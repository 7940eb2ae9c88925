"""The real Mutter and KWin in HDR, judged by the PQ codes that are scanned out. GNOME's part needs 49 or later."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager

import gnome
import plasma
from desk import ON_OWN_BUS, UNPLUGGED, displays, plug
from desktop import backlight, launch, user
from laptop import eventually, get, lessons, sh

SWITCH_GNOME = """
const [state, bus] = [['org.gnome.Mutter.DisplayConfig', '/org/gnome/Mutter/DisplayConfig', 'org.gnome.Mutter.DisplayConfig'],
                      imports.gi.Gio.DBus.session];
const Variant = imports.gi.GLib.Variant;
bus.call(...state, 'GetCurrentState', null, null, 0, -1, null, (_, result) => {
    const [serial, monitors] = bus.call_finish(result).deepUnpack();
    const layout = monitors.map(([[name], modes], index) =>
        [400 * index, 0, 1, 0, index === 0, [[name, modes[0][0], {'color-mode': new Variant('u', %s[name] ?? 0)}]]]);
    bus.call(...state, 'ApplyMonitorsConfig', new Variant('(uua(iiduba(ssa{sv}))a{sv})', [serial, 1, layout, {}]),
             null, 0, -1, null, null);
})
"""


def white(which: str = "") -> float:
    """In nits, by the inverse of PQ. KWin 6.7 leaves that encoding to the hardware's LUT."""
    code, lut = json.loads(sh(f"{which} bench pixels 44,144"))[0][1], json.loads(sh(f"{which} bench read"))["lut"]
    signal = (lut[round(code * (len(lut) - 1) / 255)][1] / 65535 if lut else code / 255) ** (1 / 78.84375)
    return float(10000 * (max(signal - 0.8359375, 0) / (18.8515625 - 18.6875 * signal)) ** (1 / 0.1593017578125))


def comes_to(nits: float, which: str = "") -> None:
    eventually(lambda: white(which), lambda seen: abs(seen / nits - 1) < 0.05)


def check_panel(
    switch: Callable[[str, bool], object],
    drag_to: Callable[[float], object],
    typing: Callable[[], AbstractContextManager[object]],
) -> None:
    sh("nitsctl auto on")
    level = eventually(lambda: get("Brightness"), lambda nits: round(nits) == 109)
    switch("eDP-1", True)
    eventually(lambda: (get("Hdr"), get("Means"), backlight()), (True, "desktop", 100).__eq__)
    comes_to(level)
    assert lessons() == [], lessons()

    sh("bench lux 30")
    comes_to(eventually(lambda: get("Brightness"), lambda nits: nits < 70))
    sh("nitsctl set 120")
    comes_to(120)
    sh("nitsctl shade 40")
    comes_to(48)
    sh("nitsctl shade off")
    comes_to(120)
    with typing():
        drag_to(160)
        chosen = eventually(lambda: get("Brightness"), lambda nits: abs(nits - 160) < 8)
    comes_to(chosen)
    assert lessons() == [[30, chosen]], lessons()

    switch("eDP-1", False)
    eventually(lambda: (get("Means"), get("Brightness"), backlight()), ("backlight", chosen, round(chosen / 4)).__eq__)
    assert lessons() == [[30, chosen]], lessons()


def check_monitor(switch: Callable[[str, bool], object]) -> None:
    plug(ON_OWN_BUS)
    eventually(displays, lambda listed: "night-light" not in listed["DP-1"]["degraded"])
    switch("DP-1", True)
    launch("white1", "/rig/show 255 still 1")
    eventually(displays, lambda listed: listed["DP-1"]["means"] == "desktop")
    sh("nitsctl --display all set 90")
    comes_to(90, "MONITOR=1")
    switch("DP-1", False)
    eventually(displays, lambda listed: (listed["DP-1"]["means"], round(listed["DP-1"]["brightness"])) == ("ddc", 90))


class OnPlasma(plasma.PlasmaTest):
    def switch(self, output: str, is_on: bool) -> None:
        word = "enable" if is_on else "disable"
        plasma.kscreen_doctor(f"output.{output}.hdr.{word} output.{output}.wcg.{word}")

    def test_the_level_is_the_panels_white(self) -> None:
        self.show_white(True)
        self.addCleanup(self.switch, "eDP-1", False)

        def drag_to(nits: float) -> None:
            with plasma.counting_saves() as saves:
                sh("nitsctl set 60 --fade 3s")
                comes_to(60)
                self.assertEqual(saves(), 1)
            share = (nits - 5) / (get("MaxBrightness") - 5)
            user(f"busctl --user call {plasma.display()} SetBrightness iu {round(share * 10000)} 1")

        check_panel(self.switch, drag_to, self.keyboard.typing)

    def test_the_level_is_a_monitors_white(self) -> None:
        self.addCleanup(plug, UNPLUGGED)
        self.addCleanup(sh, "systemctl stop white1", False)
        check_monitor(self.switch)


class OnGnome(gnome.GnomeTest):
    def switch(self, output: str, is_on: bool) -> None:
        gnome.shell("{" + SWITCH_GNOME % json.dumps({output: int(is_on)}) + "}")

    def test_the_level_is_the_panels_white(self) -> None:
        self.show_white(True)
        self.addCleanup(self.switch, "eDP-1", False)

        def drag_to(nits: float) -> None:
            gnome.shell(f"{gnome.SLIDER}.value = {(nits / 2.03 - 10) / 200}")

        check_panel(self.switch, drag_to, self.keyboard.typing)

    def test_the_level_is_a_monitors_white(self) -> None:
        self.addCleanup(plug, UNPLUGGED)
        self.addCleanup(sh, "systemctl stop white1", False)
        check_monitor(self.switch)
