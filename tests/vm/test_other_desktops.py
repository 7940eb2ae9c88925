"""The agent under real Xorg, Mutter, Hyprland and KWin."""

from laptop import Panel, eventually, get, panel, put, sh
from plasma import display, kscreen_doctor

import desktop
from desktop import GREY, LEVEL, agent_log, backlight, degraded, is_dimmed, is_restored, launch, user

MUTTER = "org.gnome.Mutter.DisplayConfig /org/gnome/Mutter/DisplayConfig org.gnome.Mutter.DisplayConfig"
GSD = "org.gnome.SettingsDaemon.Power /org/gnome/SettingsDaemon/Power org.gnome.SettingsDaemon.Power.Screen"


def is_dimmed_and_warm(seen: Panel) -> bool:
    """Our LUT, followed by a ramp of the user's that halves blue."""
    return is_dimmed(seen) and abs(seen.level(GREY, 2) / seen.level(GREY) - 0.5) < 0.03


def is_only_warm(seen: Panel) -> bool:
    return seen.backlight == LEVEL and abs(seen.level(GREY) - GREY / 255) < 0.005 and abs(seen.level(255, 2) - 0.5) < 0.01


class Xorg(desktop.DesktopTest):
    desktop = "xorg"

    def setUp(self) -> None:
        super().setUp()
        self.show_white(False)

    def show_white(self, white: bool) -> None:
        user(f"xsetroot -solid '{'#ffffff' if white else '#404040'}'")

    def test_dark_white_and_kill(self) -> None:
        self.check_dark_white_and_kill()

    def test_sunlight_lifts_the_shadows(self) -> None:
        self.check_sunlight()

    def test_a_lut_that_the_driver_resets_with_the_backlight_is_set_again(self) -> None:
        self.dim()
        sh("bench reset-lut")
        self.assertTrue(panel().untouched, "the X server knows nothing of it, so nothing has been set again yet")
        sh(f"brightnessctl --quiet set {backlight()}")
        eventually(panel, is_dimmed)


class PowerDevilOnX11(desktop.DesktopTest):
    desktop = "xorg"

    def test_the_backlight_goes_through_powerdevil(self) -> None:
        self.addCleanup(user, "systemctl --user stop powerdevil")
        program = "/usr/lib/x86_64-linux-gnu/libexec/org_kde_powerdevil"
        # As a user service, or polkit would deny its backlight helper.
        environment = "-u WAYLAND_DISPLAY QT_QPA_PLATFORM=xcb DISPLAY=:0 XDG_SESSION_TYPE=x11 POWERDEVIL_NO_DDCUTIL=1"
        user(f"systemd-run --user --quiet --collect --unit=powerdevil env {environment} {program}")
        eventually(agent_log, lambda log: "owns the backlight" in log)
        screen = display()

        def settles_at(raw: int) -> None:
            """PowerDevil writes one step more than its slider has."""
            slider = f"busctl --user get-property {screen} Brightness"
            eventually(
                lambda: (backlight(), int(user(slider).split()[1]), get("Brightness") / 4),
                lambda seen: all(raw <= it <= raw + 1 for it in seen),
            )

        # This comes first, as it starts PowerDevil's helper, which here takes longer than the daemon waits for an echo.
        user(f"busctl --user call {screen} SetBrightness iu 90 1")
        settles_at(90)
        sh("nitsctl set 100")
        settles_at(25)


class Mutter(desktop.DesktopTest):
    desktop = "mutter"

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.addClassCleanup(sh, "systemctl stop dark gsd-power; rm -rf ~user/.config/nitsd", False)
        launch("dark", f"/rig/show {GREY}")

    def test_1_capture_waits_to_be_allowed_but_the_lut_works(self) -> None:
        put("Dimming", "s", "balanced")
        eventually(degraded, lambda reasons: "gnome_capture" in reasons)
        self.check_sunlight()
        user("sh -c 'mkdir -p ~/.config/nitsd; echo gnome_capture = true >~/.config/nitsd/agent.toml'")
        user("systemctl --user restart nitsd-agent")

    def test_2_dark_white_and_kill(self) -> None:
        self.check_dark_white_and_kill()

    def test_3_composes_with_a_new_ramp_and_gives_it_back_after_a_crash(self) -> None:
        self.dim()
        serial = user(f"busctl --user call {MUTTER} GetResources").split()[1]
        planes = [f"256 {' '.join(str(code * step) for code in range(256))}" for step in (257, 257, 128)]
        user(f"busctl --user call {MUTTER} SetCrtcGamma uuaqaqaq {serial} 0 {' '.join(planes)}")
        eventually(panel, is_dimmed_and_warm)
        # The whole service, with the shell that guards the LUT.
        user("systemctl --user kill --signal=KILL nitsd-agent")
        self.addCleanup(user, "systemctl --user start nitsd-agent")
        eventually(panel, is_only_warm)

    def test_4_leaves_automatic_brightness_to_gnome_and_keeps_its_slider_true(self) -> None:
        launch("gsd-power", "env XDG_CURRENT_DESKTOP=GNOME XDG_SESSION_TYPE=wayland /usr/libexec/gsd-power")
        self.addCleanup(put, "AutoBrightness", "b", "false")
        put("AutoBrightness", "b", "true")
        eventually(degraded, lambda reasons: "GNOME's own automatic brightness" in reasons)
        user("gsettings set org.gnome.settings-daemon.plugins.power ambient-enabled false")
        eventually(degraded, lambda reasons: "GNOME's own" not in reasons)
        put("AutoBrightness", "b", "false")
        sh("nitsctl set 100")
        slider = f"busctl --user get-property {GSD} Brightness"
        eventually(
            lambda: (backlight(), int(user(slider).split()[1])), lambda seen: abs(seen[0] - seen[1]) <= 1 and seen[0] < 60
        )


class Hyprland(desktop.DesktopTest):
    desktop = "hyprland"

    def kill_agent(self) -> None:
        super().kill_agent()
        eventually(backlight, lambda level: level == LEVEL)
        # Hyprland drops a dead client's LUT only with its next frame.
        launch("dark", f"/rig/show {GREY}")
        eventually(panel, is_restored)
        sh("systemctl stop dark")

    def test_dark_white_and_kill_through_ext_image_copy_capture(self) -> None:
        self.dim()
        put("Dimming", "s", "off")
        eventually(panel, is_restored)
        self.check_dark_white_and_kill()
        self.assertIn("frames come through ext-image-copy-capture", agent_log())


class KWinWithoutOpenGL(desktop.DesktopTest):
    desktop = "kwin"

    def test_brightness_works_with_no_powerdevil_and_the_rest_is_explained(self) -> None:
        put("Dimming", "s", "balanced")
        eventually(degraded, lambda reasons: "KWin is not drawing with OpenGL" in reasons)
        sh("nitsctl set 100")
        eventually(backlight, lambda raw: raw == 25)
        kscreen_doctor("output.eDP-1.brightness.90")
        eventually(lambda: (backlight(), get("Brightness")), lambda seen: seen == (90, 360))
