"""The controls of the first four pages."""

import datetime
import json
import re
import subprocess
import time

from rig import MONITOR, TOP, AppTest, eventually, press, shown, words, write


class Screens(AppTest):
    def corrections(self) -> list[float]:
        return [round(point["lux"]) for point in json.loads(self.ctl("curve --json"))["corrections"]]

    def test_sliders_switches_and_corrections(self) -> None:
        self.start_daemon("--sim-monitor")
        for lux, nits in [(8, 25), (300, 150)]:
            self.simulate("SetLux", "d", lux)
            self.wait_for("AmbientLux", lux)
            self.ctl(f"set {nits}")
        self.open_app()
        self.read("The room has 300 lux")
        self.read("The curve: ")

        self.use("Forget 25 nits at 8 lux")
        eventually(self.corrections, [300].__eq__)
        eventually(words, lambda found: "25 nits at 8 lux" not in found)
        self.tab_to("Built-in Screen")
        press("End")
        self.wait_for("Brightness", 400)
        # One step down shows that the slider followed the daemon there, and is spaced as the daemon's percentage is.
        self.ctl("set 10")
        self.read("\n10 nits\n")
        before = self.get("BrightnessPercent")
        press("Left")
        eventually(lambda: before - self.get("BrightnessPercent"), lambda step: abs(step - 5) < 0.2)
        self.use("Automatic Brightness")
        self.wait_for("AutoBrightness", False)

        name = self.get("Model", MONITOR)
        self.tab_to(name)
        press("End")
        self.wait_for("Brightness", 350, MONITOR)
        self.use("Follow the Laptop")
        self.wait_for("AutoBrightness", True, MONITOR)
        self.simulate("Plug", "sb", "monitor", False)
        eventually(words, lambda found: name not in found)

    def test_every_screen_a_monitor_with_no_ddc_the_keyboard_and_a_reported_light(self) -> None:
        self.start_daemon()
        self.simulate("SetMonitorFault", "s", "deaf")
        self.simulate("Plug", "sb", "monitor", True)
        self.ctl("light 40")
        self.ctl("keyboard auto")
        self.open_app()
        self.read("so its picture is darkened")
        self.type_into("Full Brightness", "275")
        self.wait_for("MaxBrightness", 275, MONITOR)
        self.tab_to("All Screens")
        press("End")
        self.wait_for("Brightness", 400)
        self.wait_for("Brightness", 275, MONITOR)
        self.use("Drop: Readings from a Program")
        self.wait_for("AmbientLux", 300)
        self.use("Light the Keyboard")
        self.wait_for("AutoKeyboardLight", False)


class Picture(AppTest):
    def test_each_choice_and_the_savings_by_day(self) -> None:
        yesterday = datetime.datetime.now().astimezone().date() - datetime.timedelta(1)
        stored = json.loads((TOP / "fuzz/seeds/savings/savings.json").read_text())
        stored["today"]["on_mains"] |= {"lit": 100, "shown_light": 37, "saved_light": 63}
        stored["today"]["on_battery"] = dict.fromkeys(stored["today"]["on_battery"], 0)
        (self.folder / "state").mkdir()
        (self.folder / "state/savings.json").write_text(json.dumps(stored | {"day": yesterday.isoformat()}))
        self.start_daemon()
        self.simulate("ShowScene", "s", "night")
        self.open_app()
        self.read("Built-in Screen")
        press("alt+p")
        eventually(words, lambda found: re.search(r"Backlight saved each day: \S+ 63%, \S+ \d+%", found))
        self.choose("Dimming", 4)
        self.wait_for("Dimming", "strong")
        eventually(words, lambda found: re.search(r"Saving [1-9]\d%", found))
        self.tab_to("Strength")
        press("Right")
        self.wait_for("ToneStrength", 1.1)
        self.use("Soften White Pages")
        self.wait_for("Glare", True)
        self.tab_to("Flicker Floor: Built-in Screen")
        press("End")
        self.wait_for("FlickerFloor", 1)
        self.choose("Tone", 3)
        self.wait_for("Tone", "gsdf")

    def test_the_picture_is_untouched_for_as_long_as_compare_is_held(self) -> None:
        def hold(down: list[str], up: list[str]) -> None:
            eventually(lambda: self.simulate("Read")[3])
            subprocess.run(["xdotool", *down], check=True)
            self.addCleanup(subprocess.run, ["xdotool", *up], check=True)
            eventually(lambda: not self.simulate("Read")[3])
            subprocess.run(["xdotool", *up], check=True)
            self.wait_for("Holds", [])

        self.start_daemon()
        self.simulate("ShowScene", "s", "night")
        for line in ("dimming strong", "night on"):
            self.ctl(line)
        self.open_app()
        self.read("Built-in Screen")
        press("alt+p")
        self.tab_to("Compare")
        hold(["keydown", "space"], ["keyup", "space"])
        box = next(node for node in shown() if node.get_name().startswith("Compare:")).get_extents(1)
        hold(["mousemove", "--window", self.window, str(box.x + 20), str(box.y + 15), "mousedown", "1"], ["mouseup", "1"])
        hold(["keydown", "space"], ["key", "Tab", "keyup", "space"])


class Night(AppTest):
    def schedule_has(self, **entries: object) -> None:
        eventually(lambda: self.get("Schedule"), lambda found: entries.items() <= found.items())

    def test_the_switch_the_city_the_times_and_the_warmth(self) -> None:
        self.environment["TZ"] = "Europe/Oslo"
        self.start_daemon()
        self.simulate("SetLightColour", "u", 3000)
        self.open_app()
        self.read("Built-in Screen")
        press("alt+n")
        self.use("Night Light")
        self.read("Oslo: sunset at")
        self.use("Location")
        self.search("Location", "lisboa", "Lisbon")
        self.schedule_has(night_light="sun", city="Lisbon, Portugal")
        was_on = self.get("NightLight")
        self.use("On Now")
        self.wait_for("NightLight", not was_on)

        self.choose("Schedule", 1)
        for name, hour, minute in [("Night Starts", "22", "15"), ("Night Ends", "7", "5")]:
            self.use(name)
            self.read("Minute")
            eventually(lambda: self.focused, "Hour".__eq__)
            write(f"{hour}\t{minute}")
            press("Return")
            self.read(f"{name} {hour:0>2}:{minute:0>2}")
        self.schedule_has(night_light="clock", **{"from": "22:15", "until": "07:05"})
        self.choose("Schedule", 2)
        self.wait_for("Temperature", 4000)
        self.tab_to("Warmth")
        press("End")
        self.wait_for("Temperature", 1700)
        self.use("Match White to the Room")
        self.read("The room’s light is at 3000 K")
        self.use("Night Light")
        self.wait_for("Temperature", 6500)
        self.schedule_has(night_light="off", temperature=1700)


class Presets(AppTest):
    def test_a_preset_is_chosen_timed_saved_and_deleted(self) -> None:
        self.start_daemon()
        self.open_app()
        self.read("Built-in Screen")
        press("alt+r")
        self.use("Photo")
        self.read("The preset photo")
        self.choose("Duration", 2)
        eventually(lambda: self.get("PresetEnd") - time.time(), lambda left: 3500 < left < 3602)
        self.use("None")
        self.wait_for("Preset", "off")
        self.use("New Preset")
        self.turn_to("^New Preset$")
        write("Film")
        self.read("There is a preset of that name already")
        write(" night")
        press("Return")
        self.turn_to("^Brightness$")
        self.tab_to("Delete Film Night")
        self.assertEqual(json.loads(self.ctl("preset --json"))["film night"]["brightness"], self.get("Brightness"))
        press("space")
        eventually(lambda: "film night" not in self.get("Presets"))
        self.read("Film Night deleted")
        press("alt+u")
        eventually(lambda: json.loads(self.ctl("preset --json")).get("film night"), lambda preset: preset and preset["tone"] == "ambient")

    def test_a_rule_is_made_for_an_installed_app(self) -> None:
        (self.folder / "applications").mkdir()
        entry = "[Desktop Entry]\nType=Application\nName=Reels & <Clips>\nExec=true\nIcon=video-x-generic\n"
        (self.folder / "applications/org.example.Player.desktop").write_text(entry)
        self.start_daemon()
        self.open_app()
        self.read("Built-in Screen")
        press("alt+r")
        self.read("which keeps the rules, is not running")
        self.start_agent()
        self.read("A rule puts a preset in force")
        self.use("Add Rule")
        self.turn_to("^Add Rule$")
        press("alt+f")
        self.tab_to("Search apps")
        self.search("Add Rule", "reels", "An app with this id")
        eventually(lambda: self.ctl("rule"), lambda rules: re.search("org.example.player, fullscreen +film", rules))
        self.choose("Reels", 3)
        eventually(lambda: self.ctl("rule"), lambda rules: re.search("org.example.player, fullscreen +presentation", rules))
        self.use("Delete the Rule for Reels & <Clips>")
        eventually(lambda: "player" not in self.ctl("rule"))


class Elsewhere(AppTest):
    def test_orca_speaks_each_control_and_each_item_of_a_list(self) -> None:
        self.start_daemon()
        self.start_orca()
        self.open_app()
        self.tab_to("Built-in Screen")
        self.tab_to("Automatic Brightness")
        self.hear("Automatic Brightness")
        press("alt+p")
        self.tab_to("Dimming")
        self.hear("Automatic")
        press("space")
        self.hear("5 items")
        press("End")
        self.hear("Strong")

    def test_it_is_worked_by_keys_on_wayland(self) -> None:
        self.start_daemon()
        self.start_sway()
        self.start("app.log", TOP / "settings/nitsd-settings")
        self.read("Built-in Screen")
        # The seat has a keyboard only while wtype runs, and the window needs a moment to take it up.
        self.start("keyboard.log", "wtype", *["-s", 500, "-k", "Tab", "-k", "End"] * 60)
        self.wait_for("Brightness", 400)
        self.assertNotRegex((self.folder / "app.log").read_text(), "Traceback|CRITICAL")
