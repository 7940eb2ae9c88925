import json
import math
import re
import time

from rig import MONITOR, PROGRAMS, TOP, AppTest, eventually, press, words


class Settings(AppTest):
    def corrections(self) -> list[float]:
        return [round(point["lux"]) for point in json.loads(self.ctl("curve --json"))["corrections"]]

    def test_sliders_switches_and_corrections(self) -> None:
        self.start_daemon("--sim-monitor")
        for lux, nits in [(8, 25), (300, 150)]:
            self.simulate("SetLux", "d", lux)
            self.wait_for("AmbientLux", lux)
            self.ctl(f"set {nits}")
        self.open_app()
        self.read("Room light\n300 lux")
        self.read("The curve: ")
        self.photograph("brightness")

        self.tab_to("Forget: 25 nits at 8 lux")
        press("space")
        eventually(self.corrections, [300].__eq__)
        eventually(words, lambda found: "25 nits at 8 lux" not in found)
        self.tab_to("Built-in screen")
        press("End")
        self.wait_for("Brightness", 400)
        # One step down from 100 nits shows that the slider followed the daemon there.
        self.ctl("set 100")
        self.read("\n100 nits\n")
        press("Left")
        self.wait_for("Brightness", 90)
        self.tab_to("Follow the room")
        press("space")
        self.wait_for("AutoBrightness", False)

        self.tab_to("DP-1")
        press("End")
        self.wait_for("Brightness", 350, MONITOR)
        self.tab_to("DP-1 follows the laptop")
        press("space")
        self.wait_for("AutoBrightness", True, MONITOR)
        self.simulate("Plug", "sb", "monitor", False)
        eventually(words, lambda found: "\nDP-1" not in found)

    def test_every_screen_a_monitor_with_no_ddc_and_the_flicker_floor(self) -> None:
        self.start_daemon()
        self.simulate("SetMonitorFault", "s", "deaf")
        self.simulate("Plug", "sb", "monitor", True)
        self.open_app()
        self.read("so its picture is darkened")
        self.type_into("Full light of DP-1", "275")
        self.wait_for("MaxBrightness", 275, MONITOR)
        self.tab_to("All screens")
        press("End")
        self.wait_for("Brightness", 400)
        self.wait_for("Brightness", 275, MONITOR)
        self.photograph("lightless")
        press("alt+p")
        self.tab_to("Flicker floor of Built-in screen")
        press("End")
        self.wait_for("FlickerFloor", 1)

    def test_choices_outlast_the_daemon_whose_absence_is_said(self) -> None:
        self.open_app()
        self.read("nitsd is not running")
        self.photograph("away")
        self.start_daemon()
        self.simulate("ShowScene", "s", "night")
        self.read("Built-in screen")
        press("alt+p")
        self.choose("Dimming", 4)
        eventually(words, lambda found: re.search(r"Backlight saved now\n[1-9]\d%", found))
        self.tab_to("Strength")
        press("Right")
        self.wait_for("ToneStrength", 1.1)
        self.photograph("picture")
        self.choose("Tone", 3)
        self.wait_for("Tone", "gsdf")

        press("alt+n")
        self.tab_to("Colour temperature")
        press("Left")
        self.wait_for("Temperature", 6400)
        self.choose("Schedule", 1)
        self.type_into("Night starts", "25:00")
        self.dismiss("must be a time of day")
        self.type_into("Night starts", "10:15 pm")
        eventually(lambda: self.get("Schedule")["from"], "22:15".__eq__)
        self.choose("Schedule", 2)
        self.type_into("Place", "38,7 N 9,1 W")
        wanted = {"night_light": "sun", "from": "22:15", "latitude": 38.7, "longitude": -9.1}
        eventually(lambda: self.get("Schedule"), lambda found: wanted.items() <= found.items())
        self.photograph("night")

        self.stop_daemon()
        self.read("nitsd is not running")
        self.start_daemon()
        eventually(words, lambda found: "Colour temperature" in found and "nitsd is not running" not in found)
        self.assertEqual([self.get(name) for name in ("Dimming", "Tone", "ToneStrength")], ["strong", "gsdf", 1.1])
        self.assertLessEqual(wanted.items(), self.get("Schedule").items())

    def test_presets_rules_glare_room_white_and_a_reported_light(self) -> None:
        self.start_daemon()
        self.simulate("SetLightColour", "u", 3000)
        self.ctl("light 40")
        self.open_app()
        self.tab_to("Drop: Readings from a program")
        press("space")
        self.wait_for("AmbientLux", 300)
        for page, switch, name in [("alt+p", "Soften white pages", "Glare"), ("alt+n", "Match white to the room", "RoomWhite")]:
            press(page)
            self.tab_to(switch)
            press("space")
            self.wait_for(name, True)
        self.read("The room's light is at 3000 K")

        press("alt+r")
        self.read("nitsd-agent, which keeps them, is not running")
        self.choose("Chosen preset", 3)
        self.read("By the preset photo")
        self.choose("It lasts", 2)
        eventually(lambda: self.get("PresetEnd") - time.time(), lambda left: 3500 < left < 3602)
        self.type_into("Name of a new preset", "Late")
        self.tab_to("Delete: late")
        self.assertEqual(json.loads(self.ctl("preset --json"))["late"]["brightness"], self.get("Brightness"))
        press("space")
        eventually(lambda: "late" not in self.get("Presets"))

        home = [f"{name}={self.folder}" for name in ("XDG_CONFIG_HOME", "XDG_RUNTIME_DIR")]
        self.start("agent.log", "env", *home, PROGRAMS / "nitsd-agent", "--socket", self.folder / "no-desktop")
        self.type_into("App", "mpv")
        self.tab_to("Only in fullscreen")
        press("space")
        self.choose("Its preset", 1)
        self.tab_to("Add: This rule")
        press("space")
        self.tab_to("Delete: mpv in fullscreen")
        self.assertRegex(self.ctl("rule"), "mpv, fullscreen +film")
        self.photograph("presets")
        press("space")
        eventually(lambda: "mpv" not in self.ctl("rule"))

    def test_each_problem_has_its_remedy_and_the_clock_can_stand_in_for_a_sensor(self) -> None:
        self.start_daemon()
        self.open_app()
        self.read("Built-in screen")
        press("alt+s")
        self.read("Nothing is wrong")
        for part in ("route", "sensor"):
            self.simulate("Plug", "sb", part, False)
        self.read("systemctl --user start nitsd-agent")
        self.read("follow the time of day")
        self.photograph("status")
        press("alt+n")
        self.choose("Brightness without a sensor", 1)
        eventually(lambda: self.get("Degraded")["auto-brightness"], lambda why: "time of day stands in" in why)


class Elsewhere(AppTest):
    def test_orca_speaks_each_control_and_each_item_of_a_list(self) -> None:
        self.start_daemon()
        self.start_orca()
        self.open_app()
        self.tab_to("Built-in screen")
        self.tab_to("Follow the room")
        self.hear("Follow the room")
        press("alt+p")
        self.tab_to("Dimming")
        self.hear("By power source")
        press("space")
        self.hear("5 items")
        press("End")
        self.hear("Strong")

    def test_it_is_worked_by_keys_on_wayland(self) -> None:
        self.start_daemon()
        self.start_sway()
        self.start("app.log", TOP / "settings/nitsd-settings")
        self.read("Room light")
        # The seat has a keyboard only while wtype runs, and the window needs a moment to take it up.
        self.start("keyboard.log", "wtype", *["-s", 500, "-k", "Tab", "-k", "End"] * 60)
        self.wait_for("Brightness", 400)
        self.assertNotRegex((self.folder / "app.log").read_text(), "Traceback|CRITICAL")


class Check(AppTest):
    def begin(self) -> None:
        self.read("Built-in screen")
        press("alt+s")
        self.tab_to("Start: Check this machine")
        press("space")

    def answer(self, heading: str, question: str, key: str) -> None:
        self.read(question)
        self.turn_to(f"^{heading}$")
        self.photograph(f"check-{heading}")
        press(key)

    def test_it_can_be_stopped_and_finds_the_backlight_that_works(self) -> None:
        self.start_daemon()
        self.wait_for("AmbientLux", 300)
        self.open_app()
        self.begin()
        eventually(lambda: self.simulate("Read")[2], lambda nits: nits > 250)
        self.answer("Backlight", "Is the screen getting darker", "Escape")
        self.dismiss("all is put back")
        eventually(lambda: self.simulate("Read")[2], lambda nits: abs(nits - 109) < 1)

        self.simulate("Plug", "sb", "dead-backlight", True)
        self.begin()
        self.answer("Backlight", "Is the screen getting darker", "alt+n")
        self.answer("Backlight", "Now simulated is tried", "alt+y")
        self.read("Cover the light sensor")
        self.simulate("SetLux", "d", 2)
        self.answer("Light sensor", "Cover the light sensor", "alt+y")
        self.answer("Picture", "the picture alone", "alt+y")
        self.read("from 300 to 2 lux")
        self.turn_to("^Notice$")
        self.photograph("check-findings")
        self.dismiss("simulated is used")
        self.assertEqual(self.get("Devices")["other_backlights"], "acpi_video1")

    def test_a_monitor_shows_no_level_unread_and_the_control_that_its_remedy_names(self) -> None:
        self.start_daemon()
        self.simulate("SetMonitorFault", "s", "nonsense")
        self.simulate("Plug", "sb", "monitor", True)
        self.open_app()
        self.read("\nUnknown")
        press("alt+n")
        self.tab_to("Brightness without a sensor")


class Eye(AppTest):
    def begin(self, nits: str = "") -> None:
        self.read("Built-in screen")
        press("alt+s")
        self.tab_to("Start: Calibrate by eye")
        press("space")
        self.read("photosensitive epilepsy")
        self.turn_to("flicker")
        self.photograph("warning")
        press(*nits, "alt+s")
        self.turn_to("^Calibration by eye$")

    def look(self) -> tuple[int, float]:
        """The backlight's step, and the light of white."""
        raw, _, nits, lut, *_ = self.simulate("Read")
        return raw, nits * (lut[-2] / 65535 if lut else 1) ** 2.2

    def is_stored(self) -> bool:
        return self.get("NitsSource") == "profile"

    def watch(self) -> list[float]:
        """The lights of A and B: the next two that are held, of which A has the lower backlight."""
        held: list[tuple[int, float]] = []
        last = self.look()
        while len(held) < 2:
            eventually(lambda last=last: self.look() != last or self.is_stored())  # type: ignore[misc]
            time.sleep(0.15)
            held.append(last := self.look())
        return [light for _, light in sorted(held)]

    def test_a_careful_eye_finds_a_backlight_that_is_not_linear(self) -> None:
        rows = "".join(f"{step / 20},{400 * (0.02 + 0.98 * (step / 20) ** 2)}\n" for step in range(21))
        (self.folder / "curve.csv").write_text(f"share_of_max_raw,nits\n{rows}")
        self.start_daemon("--sim-driver", "acpi", "--sim-curve", self.folder / "curve.csv")
        self.open_app()
        self.begin()
        self.watch()
        press("Escape")
        self.dismiss("Stopped; nothing was changed")
        self.assertIn("curve is unknown", self.get("Degraded")["dimming"])

        self.begin("400")
        self.photograph("eye")
        for _ in range(60):
            first, second = self.watch()
            if self.is_stored():
                break
            coarse, fine = divmod(round(100 * abs(gap := math.log(first / second))), 5)
            press(*["Up" if gap > 0 else "Down"] * coarse, *["Right" if gap > 0 else "Left"] * fine, "Return")
            time.sleep(0.2)
        self.read("The calibration is stored")
        self.ctl("auto off")
        for nits in (30, 100, 300):
            self.ctl(f"set {nits} --fade 0")
            eventually(self.look, lambda seen, nits=nits: abs(seen[1] / nits - 1) < 0.06)  # type: ignore[misc]
