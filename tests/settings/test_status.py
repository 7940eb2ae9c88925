"""The status page's buttons, the set-up page and the main menu. GNOME Shell and systemd are stand-ins here."""

import subprocess
import time

from rig import PROGRAMS, AppTest, Gio, eventually, press, words, write

SCHEMAS = """<schemalist>
<schema id="org.gnome.shell" path="/shell/">
<key name="enabled-extensions" type="as"><default>['theirs@example.org']</default></key>
<key name="disabled-extensions" type="as"><default>[]</default></key>
<key name="disable-user-extensions" type="b"><default>false</default></key></schema>
<schema id="org.gnome.settings-daemon.plugins.power" path="/power/">
<key name="ambient-enabled" type="b"><default>true</default></key></schema></schemalist>"""


class Status(AppTest):
    def test_a_daemon_that_is_away_can_be_started(self) -> None:
        calls = self.stand_in_for_systemd(self.bus)
        self.open_app()
        self.read("nitsd Is Not Running")
        self.photograph("away")
        self.use("Start")
        eventually(lambda: calls, [("EnableUnitFiles", ["nitsd.service"], False, False), ("RestartUnit", "nitsd.service", "replace")].__eq__)
        for _ in range(2):
            self.start_daemon()
            eventually(words, lambda found: "Built-in Screen" in found and "Not Running" not in found)
            self.stop_daemon()
            self.read("nitsd Is Not Running")

    def test_each_problem_has_its_button(self) -> None:
        calls = self.stand_in_for_systemd(Gio.bus_get_sync(Gio.BusType.SESSION))
        self.environment["TZ"] = "UTC"
        self.start_daemon()
        self.open_app()
        self.read("Built-in Screen")
        press("alt+t")
        self.read("Everything Works")
        self.ctl("room-white on")
        self.use("Switch Off: Matching white")
        self.wait_for("RoomWhite", False)
        for part in ("route", "sensor"):
            self.simulate("Plug", "sb", part, False)
        self.use("Restart: Dimming")
        eventually(lambda: calls, [("RestartUnit", "nitsd-agent.service", "replace")].__eq__)
        self.photograph("problems")
        self.use("Follow the Sun: Automatic brightness")
        self.use("Choose: Location")
        self.search("Location", "Quito", "Ecuador")
        eventually(lambda: self.get("Sun").get("city"), "Quito, Ecuador".__eq__)
        press("alt+n")
        self.choose("Brightness Without a Sensor", 2)
        eventually(lambda: self.get("Schedule")["without_sensor"], "clock".__eq__)

    def test_the_buttons_for_a_monitor_the_keyboard_and_other_programs_writes(self) -> None:
        calls = self.stand_in_for_systemd(self.bus)
        self.start_daemon("--sim-monitor", "--sim-driver", "acpi")
        self.open_app()
        self.read("Built-in Screen")
        press("alt+t")
        self.simulate("SetMonitorFault", "s", "no-driver")
        subprocess.run([PROGRAMS / "nitsctl", "--display", "DP-1", "set", "100"], env=self.environment, check=False, capture_output=True)
        self.use("Load: ")
        eventually(lambda: [call[1] for call in calls], ["modprobe@i2c_dev.service", "nitsd.service"].__eq__)

        self.ctl("keyboard auto")
        self.simulate("Plug", "sb", "keyboard", False)
        self.use("Switch Off: Keyboard light")
        self.wait_for("AutoKeyboardLight", False)

        level = self.get("Brightness")
        self.simulate("SetOnBattery", "b", True)
        self.simulate("WriteBacklight", "u", 90)
        self.use("Resume: Automatic brightness")
        self.wait_for("Brightness", level)

        time.sleep(3)  # until then a write passes for the firmware's answer to the plug
        self.simulate("WriteBacklight", "u", 0)
        self.use("Brighten: ")
        eventually(lambda: self.simulate("Read")[0] > 0)

        self.ctl("set 200")
        self.use("Calibrate: Dimming")
        self.read("photosensitive")

    def test_a_report_is_saved(self) -> None:
        self.start_daemon()
        self.open_app()
        self.read("Built-in Screen")
        press("alt+t")
        self.use("Save a Report")
        self.turn_to("^Save a Report$")
        self.read("Other Locations")
        press("ctrl+a")
        write(f"{self.folder}/mine.txt")
        press("alt+s")
        self.dismiss("Report Saved", "mine.txt")
        self.assertIn("simulated", (self.folder / "mine.txt").read_text())

    def test_the_menu_leads_to_help_the_shortcuts_and_about(self) -> None:
        self.start_daemon()
        self.open_app()
        self.read("Built-in Screen")
        for key, title, text in [("h", "Manual Not Installed", "index.html"), ("k", "Keyboard Shortcuts", "Go to a Page"), ("a", "About", self.get("Version"))]:
            press("F10")
            self.read("About Brightness")
            press(key)
            self.turn_to(f"^{title}")
            self.photograph(title)
            self.dismiss(title, text)
        press("ctrl+q")
        eventually(self.app.poll, lambda status: status == 0)

    def test_each_step_of_set_up_waits_for_its_button_and_can_be_undone(self) -> None:
        def settings() -> list[str]:
            keys = [("org.gnome.shell", "enabled-extensions"), ("org.gnome.settings-daemon.plugins.power", "ambient-enabled")]
            return [subprocess.check_output(["gsettings", "get", *key], env=self.environment, text=True).strip() for key in keys]

        (self.folder / "gnome.gschema.xml").write_text(SCHEMAS)
        subprocess.run(["glib-compile-schemas", self.folder], check=True)
        self.environment |= {"GSETTINGS_SCHEMA_DIR": str(self.folder), "GSETTINGS_BACKEND": "keyfile"}
        self.stand_in(Gio.bus_get_sync(Gio.BusType.SESSION), "org.gnome.Shell", "/org/gnome/Shell", "org.gnome.Shell", {})
        self.start_daemon()
        self.ctl("auto off")
        self.open_app()
        self.read("Built-in Screen")
        press("alt+t")
        self.use("Set Up")
        self.turn_to("^Set Up$")
        self.read("Enable: GNOME Shell Extension")
        self.photograph("setup")
        untouched = settings()
        self.assertEqual(untouched, ["['theirs@example.org']", "true"])
        press("alt+e")
        self.read("It starts when you next log in")
        press("alt+t")
        self.read("Undo: Automatic Brightness")
        self.assertEqual((settings(), self.get("AutoBrightness")), (["['theirs@example.org', 'nitsd@nitsd.org']", "false"], True))
        for step, button in [("GNOME Shell Extension", "Enable"), ("Automatic Brightness", "Take Over")]:
            self.use(f"Undo: {step}")
            self.read(f"{button}: {step}")
        self.assertEqual(settings(), untouched)
        press("alt+c")
        self.read("Is the screen getting darker")
