"""The agent under real Xorg, Mutter, Hyprland, sway on OpenGL and KWin."""

import ctypes
import struct
import time
from pathlib import Path

import desktop
from desktop import GREY, LEVEL, agent_log, agent_pid, backlight, captures, degraded, is_dimmed, is_restored, launch, user
from laptop import LaptopTest, Panel, eventually, get, panel, put, sh, start_daemon, stays
from plasma import display, kscreen_doctor

MUTTER = "org.gnome.Mutter.DisplayConfig /org/gnome/Mutter/DisplayConfig org.gnome.Mutter.DisplayConfig"
GSD = "org.gnome.SettingsDaemon.Power /org/gnome/SettingsDaemon/Power org.gnome.SettingsDaemon.Power.Screen"


def is_dimmed_and_warm(seen: Panel) -> bool:
    """Our LUT, followed by a ramp of the user's that halves blue."""
    return is_dimmed(seen) and abs(seen.level(GREY, 2) / seen.level(GREY) - 0.5) < 0.03


def is_only_warm(seen: Panel) -> bool:
    return seen.backlight == LEVEL and abs(seen.level(GREY) - GREY / 255) < 0.005 and abs(seen.level(255, 2) - 0.5) < 0.01


def write_profile_with_curves(path: str) -> None:
    """sRGB, with a `vcgt` table of 256 entries that change nothing."""
    lcms = ctypes.CDLL("liblcms2.so.2")
    lcms.cmsCreate_sRGBProfile.restype = ctypes.c_void_p
    profile = ctypes.c_void_p(lcms.cmsCreate_sRGBProfile())
    table = b"vcgt" + struct.pack(">2I3H768H", 0, 0, 3, 256, 2, *[code * 257 for code in range(256)] * 3)
    assert lcms.cmsWriteRawTag(profile, int.from_bytes(b"vcgt"), table, len(table))
    assert lcms.cmsSaveProfileToFile(profile, path.encode())


class Xorg(desktop.DesktopTest):
    desktop = "xorg"

    def setUp(self) -> None:
        super().setUp()
        self.show_white(False)

    def show_white(self, white: bool) -> None:
        user(f"xsetroot -solid '{'#ffffff' if white else '#404040'}'")

    def test_a_colour_tool_gets_true_colours(self) -> None:
        self.addCleanup(sh, "systemctl stop openbox")
        launch("openbox", "openbox --startup 'touch /tmp/managed'")
        eventually(Path("/tmp/managed").exists)
        self.show_white(False)
        self.check_a_colour_tool_gets_true_colours("xterm -class Gimp-2.10 -fullscreen -bg '#404040' -fg '#404040' -e sleep 999")

    def test_a_flicker_floor_comes_through_kills(self) -> None:
        self.check_flicker_floor_through_kills()

    def test_dark_white_and_kill(self) -> None:
        self.check_dark_white_and_kill()

    def test_sunlight_lifts_the_shadows(self) -> None:
        self.check_sunlight()

    def test_a_lut_that_the_driver_resets_with_the_backlight_is_set_again(self) -> None:
        self.dim()
        # Each further step of the fade would set the LUT again.
        eventually(lambda: stays(panel))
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

        # With no input, a cut is idle dimming.
        user(f"busctl --user call {screen} SetBrightness iu 7 1")
        eventually(lambda: get("Shade"), lambda shade: shade < 0.4)
        self.assertAlmostEqual(get("Brightness"), 100, delta=4)


class Mutter(desktop.DesktopTest):
    desktop = "mutter"

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.addClassCleanup(sh, "systemctl stop dark gsd-power; rm -rf ~user/.config/nitsd", False)
        launch("dark", f"/rig/show {GREY}")

    def test_1_capture_waits_to_be_allowed_but_the_lut_works(self) -> None:
        put("Dimming", "s", "balanced")
        eventually(lambda: str(get("Remedies")), lambda remedies: "gnome_capture" in remedies)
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

    def setUp(self) -> None:
        super().setUp()
        eventually(lambda: "eDP-1" in user("hyprctl --instance 0 monitors", check=False))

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

    def hyprctl(self, words: str) -> None:
        self.assertEqual(user(f"hyprctl --instance 0 {words}").strip(), "ok")

    def test_the_gpu_picks_from_a_dmabuf_only_where_there_is_one(self) -> None:
        self.dim()
        self.assertIn("has no render node", agent_log())
        self.assertNotIn("libEGL", sh(f"cat /proc/{agent_pid()}/maps"))
        self.check_gpu_picks()

    def test_the_frame_that_settles_a_burst_starts_no_other(self) -> None:
        self.dim()
        self.show_white(True)
        eventually(backlight, lambda raw: raw > 0.88 * LEVEL)
        self.show_white(False)
        time.sleep(3)
        before = captures()
        time.sleep(3)
        self.assertEqual(captures(), before)

    def test_a_white_window_that_is_hidden_from_captures_gets_its_light(self) -> None:
        self.addCleanup(self.hyprctl, "reload")
        self.hyprctl("keyword windowrule 'no_screen_share on, match:class .*'")
        self.dim()
        self.show_white(True)
        eventually(lambda: sh("bench as-user grim -t ppm - | tail -c 30000 | tr -d '\\0' | wc -c").strip() == "0")
        eventually(backlight, lambda raw: raw > 0.88 * LEVEL)

    def test_a_profile_with_curves_is_reported_once_and_does_not_flap(self) -> None:
        write_profile_with_curves("/tmp/curves.icc")
        self.addCleanup(self.hyprctl, "reload")
        self.hyprctl("keyword monitor eDP-1,preferred,auto,1,icc,/tmp/curves.icc")
        put("Dimming", "s", "balanced")
        eventually(degraded, lambda reasons: "calibration curves" in reasons)
        reports = agent_log().count("reporting")
        time.sleep(16)
        self.assertEqual((agent_log().count("reporting"), backlight()), (reports, LEVEL))
        self.hyprctl("reload")
        eventually(panel, is_dimmed)

    def test_an_hdr_panel_keeps_its_lut(self) -> None:
        self.dim()
        self.addCleanup(self.hyprctl, "reload")
        settings = ["output = eDP-1", "mode = preferred", "supports_wide_color = 1", "supports_hdr = 1", "cm = hdr"]
        config = Path("/rig/hyprland.conf")
        Path("/tmp/hdr.conf").write_text("\n".join([config.read_text(), "monitorv2 {", *settings, "}", ""]))
        # Such a block is read only with the whole configuration.
        sh(f"mount --bind /tmp/hdr.conf {config}")
        self.hyprctl("reload")
        sh(f"umount {config}")
        eventually(degraded, lambda reasons: "HDR mode" in reasons)
        eventually(panel, is_restored)
        self.hyprctl("reload")
        eventually(panel, is_dimmed)


class SwayOnOpenGL(desktop.DesktopTest):
    desktop = "sway-gles"

    def test_boxes_are_read_through_opengl(self) -> None:
        self.check_dark_white_and_kill()

    def test_wlr_screencopy_fills_a_dmabuf_as_it_does_on_niri(self) -> None:
        self.check_gpu_picks()


class KWinWithoutOpenGL(desktop.DesktopTest):
    desktop = "kwin"

    def test_brightness_works_with_no_powerdevil_and_the_rest_is_explained(self) -> None:
        put("Dimming", "s", "balanced")
        eventually(degraded, lambda reasons: "KWin is not drawing with OpenGL" in reasons)
        sh("nitsctl set 100")
        eventually(backlight, lambda raw: raw == 25)
        kscreen_doctor("output.eDP-1.brightness.90")
        eventually(lambda: (backlight(), get("Brightness")), lambda seen: seen == (90, 360))


class KWinFromATextLogin(LaptopTest):
    def test_a_compositor_outside_the_session_is_served_though_the_session_stays_a_tty(self) -> None:
        start_daemon()
        self.addCleanup(sh, "systemctl stop console user@1000; chvt 1")
        login = "-p User=user -p PAMName=login -p TTYPath=/dev/tty7 -p StandardInput=tty"
        sh("loginctl terminate-user user", check=False)
        eventually(lambda: not Path("/run/user/1000").exists())
        sh(f"chvt 7; systemd-run --quiet --collect --unit=console {login} sleep infinity")
        eventually(Path("/run/user/1000/bus").exists)
        kwin = "kwin_wayland --drm --no-lockscreen --no-global-shortcuts --socket wayland-1"
        user(f"systemd-run --user --quiet --collect --setenv=KWIN_COMPOSE=Q {kwin}")
        eventually(degraded, lambda reasons: "KWin is not drawing with OpenGL" in reasons)
        self.assertEqual(sh("loginctl show-session --value -p Type $(loginctl show-seat --value -p ActiveSession seat0)"), "tty")
