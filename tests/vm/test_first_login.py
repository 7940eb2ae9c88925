"""From a new install of the packages to dimming and automatic brightness, by a notification and buttons alone."""

import time
from collections.abc import Callable
from pathlib import Path

from desktop import GREY, at_seat, backlight, degraded, launch, user
from gnome import POWER, shell
from input_device import KEY_E, KEY_LEFTALT, KEY_T, Keyboard
from laptop import eventually, get, sh, stays
from plasma import PLUGIN, effects, kscreen_doctor
from test_package import DEB, STAGE, PackageTest

RULE = Path("/etc/polkit-1/rules.d/test.rules")


class FirstLogin(PackageTest):
    def log_in(self, desktop: str) -> None:
        self.keyboard = Keyboard()
        self.addCleanup(self.keyboard.close)
        self.addCleanup(sh, f"systemctl stop {desktop} dark; chvt 1", False)
        sh("rm -r /etc/xdg/kwinrc /home/user/.local/state/nitsd")
        sh(f"dpkg --install {DEB} /host/target/nitsd-settings_*.deb; systemctl start user@1000")
        # The software renderer is too slow for GTK's own.
        user("dbus-update-activation-environment --systemd WAYLAND_DISPLAY=wayland-1 GSK_RENDERER=cairo GTK_A11Y=none ADW_DISABLE_PORTAL=1")
        sh(f"FIRST_LOGIN=1 bench start {desktop}")

    def press_until(self, key: int, has_worked: Callable[[], object]) -> None:
        """Nothing says when the window is ready, and a button loses its key once it has been pressed."""

        def press() -> object:
            if not (outcome := has_worked()):
                self.keyboard.chord(KEY_LEFTALT, key)
                time.sleep(5)
            return outcome

        eventually(press, seconds=240)

    def check_all_works(self) -> None:
        eventually(degraded, lambda reasons: "automatic" not in reasons)
        sh("bench lux 5")
        eventually(backlight, lambda raw: raw < 12)
        sh("bench lux 3000")
        level = eventually(backlight, lambda raw: raw > 40 and stays(backlight))
        launch("dark", f"/rig/show {GREY}")
        sh("bench ac off")
        eventually(lambda: (backlight(), get("BacklightScale")), lambda seen: seen[0] < 0.8 * level and seen[1] < 0.8)
        self.assertNotIn("Traceback", sh("journalctl --sync; journalctl -b -o cat"))


class OnGnome(FirstLogin):
    def notifications(self) -> list[str]:
        return list(shell("Main.messageTray.getSources().flatMap(source => source.notifications.map(it => it.title))"))

    def test_by_buttons_alone(self) -> None:
        self.log_in("gnome-shell")
        self.addCleanup(user, "systemctl --user stop gnome-services.slice")
        eventually(self.notifications, lambda titles: "Set Up Brightness" in titles, 240)
        eventually(degraded, lambda reasons: "GNOME's own automatic" in reasons and "extension is not running" in reasons)
        self.assertEqual(user("gsettings get org.gnome.shell enabled-extensions"), "@as []")
        # What a click on it calls.
        shell("Main.messageTray.getSources().flatMap(it => it.notifications).find(it => it.title.startsWith('Set Up')).activate()")
        eventually(lambda: shell("global.display.focusWindow?.title ?? ''"), "Set Up".__eq__, 240)
        self.press_until(KEY_E, lambda: "desktop" not in get("Degraded"))
        self.press_until(KEY_T, lambda: user(f"gsettings get {POWER} ambient-enabled") == "false")
        self.check_all_works()

        user("systemctl --user restart nitsd-agent")
        self.assertTrue(stays(self.notifications, 30))
        self.assertNotIn("Set Up Brightness", self.notifications())


class OnPlasma(FirstLogin):
    """The emulated processor would take a quarter of an hour over nitsd-kwin's build, so the effect is built outside."""

    def notifications(self) -> str:
        return user("busctl --user call org.freedesktop.Notifications /fr/emersion/Mako fr.emersion.Mako ListNotifications", False)

    def test_by_buttons_alone(self) -> None:
        self.addCleanup(sh, "systemctl stop mako", False)
        self.log_in("plasma")
        sh(f"cp {STAGE}{PLUGIN} {PLUGIN}")
        has_automatic = "Automatic brightness" in user("env QT_QPA_PLATFORM=wayland kscreen-doctor --outputs")
        if has_automatic:
            kscreen_doctor("output.eDP-1.autoBrightness.enable")
        launch("mako", "mako --ignore-timeout=1")
        eventually(self.notifications, lambda listed: "Set Up Brightness" in listed, 240)
        self.assertIn("KWin effect is not", degraded())
        user("makoctl invoke")
        self.press_until(KEY_E, lambda: "KWin" not in degraded())
        if has_automatic:
            self.assertIn("Plasma's own", degraded())
            self.press_until(KEY_T, lambda: "Plasma's own" not in degraded())
        self.check_all_works()

        for _ in range(2):
            self.assertEqual(at_seat("nitsctl up --osd"), "")
        self.assertEqual((listed := self.notifications()).count("Built-in Screen: "), 1, listed)

        # This laptop has no compiler, so a build fails. The rule stands in for the password.
        RULE.write_text("polkit.addRule(function (it) { if (it.id == 'org.nitsd.build-effect') return polkit.Result.YES; });")
        self.addCleanup(RULE.unlink)
        effects("unload")
        PLUGIN.unlink()
        self.assertRegex(user("nitsctl setup"), "effect +outdated")
        eventually(lambda: user("nitsctl setup effect </dev/null", False), lambda said: "The build failed" in said)
        eventually(self.notifications, lambda listed: "could not be built" in listed, 240)
