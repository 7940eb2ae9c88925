"""The check, and calibration by eye."""

import math
import time

from rig import AppTest, eventually, press


class Check(AppTest):
    def begin(self) -> None:
        self.read("Built-in Screen")
        press("alt+t")
        self.use("Hardware Check")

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
        self.turn_to("^Brightness$")
        eventually(lambda: self.simulate("Read")[2], lambda nits: abs(nits - 109) < 1)

        self.simulate("Plug", "sb", "dead-backlight", True)
        self.begin()
        self.answer("Backlight", "Is the screen getting darker", "alt+n")
        self.answer("Backlight", "Now simulated is tried", "alt+y")
        self.read("Cover the light sensor")
        self.simulate("SetLux", "d", 2)
        self.answer("Light Sensor", "Cover the light sensor", "alt+y")
        self.answer("Picture", "the picture alone", "alt+y")
        self.read("from 300 to 2 lux")
        self.turn_to("^Check Finished$")
        self.photograph("check-findings")
        self.dismiss("Check Finished", "simulated is used")
        self.assertEqual(self.get("Devices")["other_backlights"], "acpi_video1")

    def test_a_monitor_shows_no_level_unread_and_the_control_that_its_remedy_names(self) -> None:
        self.start_daemon()
        self.simulate("SetMonitorFault", "s", "nonsense")
        self.simulate("Plug", "sb", "monitor", True)
        self.open_app()
        self.read("\nUnknown")
        press("alt+n")
        self.tab_to("Brightness Without a Sensor")


class Eye(AppTest):
    def begin(self, nits: str = "") -> None:
        self.read("Built-in Screen")
        press("alt+t")
        self.use("Calibrate by Eye")
        self.read("photosensitive epilepsy")
        self.turn_to("Flicker")
        self.photograph("warning")
        press(*nits, "alt+s")
        self.turn_to("^Calibration by Eye$")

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
        self.dismiss("Calibration Stopped", "Nothing was changed")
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
        self.read("Calibration Finished")
        self.ctl("auto off")
        for nits in (30, 100, 300):
            self.ctl(f"set {nits} --fade 0")
            eventually(self.look, lambda seen, nits=nits: abs(seen[1] / nits - 1) < 0.06)  # type: ignore[misc]
