"""The agent under real sway: dimming, other holders of the LUT, failures, trust and hand-over."""

import time

import desktop
from desktop import LEVEL, agent_pid, backlight, captures, degraded, is_dimmed, is_restored, launch, swaymsg, user
from laptop import eventually, panel, put, sh

ROUTE = "org.nitsd.Daemon1 /org/nitsd org.nitsd.Route1"


class Sway(desktop.DesktopTest):
    desktop = "sway"

    def test_dark_white_and_kill(self) -> None:
        self.check_dark_white_and_kill()

    def test_a_colour_tool_gets_true_colours(self) -> None:
        self.check_a_colour_tool_gets_true_colours()

    def test_a_flicker_floor_comes_through_kills(self) -> None:
        self.check_flicker_floor_through_kills()

    def test_sunlight_lifts_the_shadows(self) -> None:
        self.check_sunlight()

    def test_takes_over_when_wlsunset_lets_go_and_gives_the_night_light_itself(self) -> None:
        eventually(panel, is_restored)
        self.addCleanup(sh, "systemctl stop wlsunset", False)
        launch("wlsunset", "wlsunset -t 3000 -T 3001")
        warm = eventually(panel, lambda seen: seen.level(255, 2) < 0.5)
        put("Dimming", "s", "balanced")
        eventually(degraded, lambda reasons: "wlsunset" in reasons)
        self.assertEqual(panel(), warm)

        sh("systemctl stop wlsunset")
        eventually(panel, is_dimmed)
        self.assertNotIn("wlsunset", degraded())
        self.addCleanup(sh, "nitsctl temperature 6500")
        sh("nitsctl temperature 3000")
        eventually(panel, lambda seen: seen.level(64, 2) < 0.7 * seen.level(64, 0) and seen.backlight < LEVEL)

    def test_no_capture_of_a_still_screen_nor_of_one_that_is_off(self) -> None:
        self.dim()
        time.sleep(1)
        before = captures()
        time.sleep(3)
        self.assertEqual(captures(), before)
        self.assertGreater(before, 0)

        self.addCleanup(swaymsg, "'output * power on'")
        swaymsg("'output * power off'")
        eventually(lambda: "nitsd-frame" not in sh(f"cat /proc/{agent_pid()}/maps"))
        swaymsg("'output * power on'")
        eventually(captures, lambda count: count > before)
        eventually(panel, is_dimmed)

    def test_follows_a_panel_that_is_disabled_and_comes_back(self) -> None:
        self.dim()
        self.addCleanup(swaymsg, "'output eDP-1 enable'")
        swaymsg("'output eDP-1 disable'")
        eventually(degraded, lambda reasons: "not using the built-in panel" in reasons)
        swaymsg("'output eDP-1 enable'")
        eventually(panel, is_dimmed)

    def test_a_hung_compositor_gives_the_backlight_back(self) -> None:
        self.dim()
        self.addCleanup(sh, "pkill -CONT --exact sway")
        sh("pkill -STOP --exact sway")
        eventually(backlight, lambda level: level == LEVEL)
        sh("pkill -CONT --exact sway")
        eventually(panel, is_dimmed)

    def test_only_the_agent_of_the_active_session_is_heard(self) -> None:
        self.dim()
        attach = f"Attach sss {sh('nitsd --version').split()[-1]} sway ''"
        # Another user, and another program of the same user.
        for caller, call, refusal in [
            ("setpriv --reuid=nobody", attach, "only the active session"),
            ("setpriv --reuid=nobody", "Detach", "not the attached agent"),
            ("setpriv --reuid=user", attach, "has an agent already"),
            ("setpriv --reuid=user", "InputActive b false", "not the attached agent"),
            ("setpriv --reuid=user", "Frame sauu auto 3 1 2 3 0", "histogram"),
            ("setpriv --reuid=user", f"Report ss auto {'x' * 20000}", "bytes"),
            ("setpriv --reuid=user", "Attach sss 0.2.0 sway ''", "works only with"),
        ]:
            self.assertIn(refusal, sh(f"{caller} busctl call {ROUTE} {call}", check=False))
        self.assertIn("running for this user already", user("env -u JOURNAL_STREAM nitsd-agent"))
        self.assertTrue(is_dimmed(panel()))

    def test_other_users_hear_the_properties_but_no_lut(self) -> None:
        listen = "setpriv --reuid=nobody stdbuf -oL gdbus monitor --system --dest org.nitsd.Daemon1"
        self.addCleanup(sh, "systemctl stop listener")
        sh(f"systemd-run --quiet --collect --unit=listener --property=StandardOutput=file:/tmp/heard {listen}")
        eventually(lambda: "is owned by" in sh("cat /tmp/heard", check=False))
        self.dim()
        heard = eventually(lambda: sh("cat /tmp/heard"), lambda signals: "BacklightScale" in signals)
        self.assertNotIn("org.nitsd.Route1", heard)

    def test_hands_over_to_a_console_and_to_another_user(self) -> None:
        self.dim()
        self.addCleanup(sh, "chvt 7; systemctl stop other-sway", False)
        sh("chvt 3")
        eventually(backlight, lambda level: level == LEVEL)
        sh("useradd --create-home other; bench start sway --unit other-sway --user other --vt 8")
        eventually(lambda: "user 1001 has attached" in sh("journalctl -b -u nitsd -o cat"))
        eventually(panel, is_dimmed)
        sh("chvt 7")
        last = "journalctl -b -u nitsd -o cat | grep 'has attached' | tail -n 1"
        eventually(lambda: sh(last), lambda line: "user 1000" in line)
        eventually(panel, is_dimmed)

    def test_survives_the_daemons_crash(self) -> None:
        self.dim()
        agent = agent_pid()
        sh("systemctl kill --signal=KILL nitsd; systemctl stop nitsd")
        eventually(panel, is_restored)
        sh("systemctl start nitsd")
        self.dim()
        self.assertEqual(agent_pid(), agent)
