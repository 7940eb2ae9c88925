"""Every page at each size, in each style and in another language. With SCREENSHOTS these are the pictures to look at."""

import subprocess
import time

from rig import TOP, AppTest, Atspi, eventually, press, shown, words

PAGES = ["screens", "picture", "night", "presets", "status"]
ROLES = Atspi.Role
CONTROLS = {ROLES.PUSH_BUTTON, ROLES.TOGGLE_BUTTON, ROLES.CHECK_BOX, ROLES.SLIDER, ROLES.SPIN_BUTTON, ROLES.COMBO_BOX, ROLES.TEXT}


class Looks(AppTest):
    def setUp(self) -> None:
        super().setUp()
        self.environment["TZ"] = "Europe/Lisbon"
        (self.folder / "config.toml").write_text("night.schedule = 'sun'\nbrightness.without_sensor = 'clock'")
        self.start_daemon("--sim-monitor")
        self.start_agent()
        self.simulate("ShowScene", "s", "night")
        self.wait_for("AmbientLux", 300)
        for line in ("set 120", "dimming balanced", "room-white on", "preset film"):
            self.ctl(line)
        eventually(lambda: (self.folder / "nitsd/agent.lock").exists())

    def leaf_through(self, name: str, width: int, height: int) -> None:
        subprocess.run(["xdotool", "windowsize", self.window, str(width), str(height)], check=True)
        time.sleep(1)
        for number, page in enumerate(PAGES, 1):
            press(f"alt+{number}")
            self.photograph(f"{name}-{width}-{page}")
        # GTK makes the window larger again if something does not fit.
        frame = next(node for node in shown() if node.get_role() == ROLES.FRAME)
        box = frame.get_extents(Atspi.CoordType.WINDOW)
        self.assertLessEqual(box.width, width)
        self.assertLessEqual(box.height, height)

    def test_light_and_every_control_has_a_name(self) -> None:
        self.open_app()
        self.read("A rule puts a preset in force")
        self.ctl("rule mpv film --fullscreen")
        self.read("In fullscreen")
        self.leaf_through("light", 840, 720)
        self.leaf_through("light", 360, 600)
        controls = [node for node in shown() if node.get_role() in CONTROLS]
        self.assertGreater(len(controls), 30)
        nameless = [node for node in controls if (node.get_name() or "Gtk").startswith(("Gtk", "Adw"))]
        self.assertEqual([(node.get_role_name(), node.get_parent().get_name()) for node in nameless], [])

    def test_dark(self) -> None:
        self.environment["ADW_DEBUG_COLOR_SCHEME"] = "prefer-dark"
        self.open_app()
        self.read("Built-in Screen")
        self.leaf_through("dark", 840, 720)
        self.leaf_through("dark", 360, 600)

    def test_high_contrast_from_right_to_left(self) -> None:
        self.environment |= {"ADW_DEBUG_HIGH_CONTRAST": "1", "GTK_DEBUG": "invert-text-dir"}
        self.open_app()
        self.read("Built-in Screen")
        self.leaf_through("contrast-rtl", 360, 600)

    def test_german_as_it_is_installed_has_the_daemons_sentences_too_and_help_opens_the_manual(self) -> None:
        prefix = self.folder / "stage/usr"
        make = ["make", "--silent", "-C", str(TOP), "install", f"DESTDIR={prefix.parent}", "PREFIX=/usr"]
        subprocess.run(make, check=True)
        (self.folder / "applications").mkdir()
        (self.folder / "applications/browser.desktop").write_text(f"[Desktop Entry]\nType=Application\nName=B\nExec=cp %f {self.folder}\n")
        (self.folder / "mimeapps.list").write_text("[Default Applications]\ntext/html=browser.desktop\n")
        self.environment |= {"LANGUAGE": "de", "LC_ALL": "C.UTF-8"}
        self.simulate("Plug", "sb", "dead-backlight", True)
        self.open_app(prefix / "bin/nitsd-settings", "^Helligkeit$")
        self.read("Eingebauter Bildschirm")
        self.read("Kein Lichtsensor meldet die Farbe")
        self.read("Das Panel wird über acpi_video1 eingestellt")
        self.assertNotIn("Brightness", words())
        self.leaf_through("german", 360, 600)
        press("F1")
        eventually((self.folder / "index.html").exists)
