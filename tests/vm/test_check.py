"""`nitsctl check` with a person who looks at the hardware, and the report that follows."""

import subprocess
import time
from collections.abc import Callable

import desktop
from laptop import LaptopTest, Panel, eventually, get, lessons, panel, sh, start_daemon


def changes(look: Callable[[Panel], object]) -> bool:
    first, deadline = look(panel()), time.monotonic() + 20
    while look(panel()) == first:
        if time.monotonic() > deadline:
            return False
    return True


def check(cover_sensor: Callable[[], object]) -> tuple[int, dict[str, str]]:
    """Gives the exit code and each part's outcome."""
    pipe = subprocess.PIPE
    with subprocess.Popen(["nitsctl", "check"], stdin=pipe, stdout=pipe, stderr=pipe, text=True) as program:
        assert program.stdin and program.stdout and program.stderr
        question = ""
        while letter := program.stderr.read(1):
            question += letter
            if not question.endswith("[y/n]"):
                continue
            if "Cover" in question:
                cover_sensor()
                is_yes = True
            elif "picture alone" in question:
                is_yes = changes(lambda seen: seen.lut)
            else:
                is_yes = changes(lambda seen: seen.backlight)
            print("y" if is_yes else "n", file=program.stdin, flush=True)
            question = ""
        outcomes = {line.split()[0]: line.split()[1] for line in program.stdout}
        return program.wait(), outcomes


class DeadSensor(LaptopTest):
    def test_the_check_finds_it_and_the_report_has_it(self) -> None:
        start_daemon()
        eventually(lambda: get("AmbientLux"), lambda lux: lux == 300)
        level = eventually(panel, lambda seen: seen.backlight * 4 == round(get("Brightness") / 4) * 4).backlight
        # The fault: the firmware's reading stays as it is under the hand.
        code, outcomes = check(cover_sensor=lambda: None)
        self.assertEqual((code, outcomes["backlight"], outcomes["sensor"]), (1, "works", "fails"))
        eventually(panel, lambda seen: seen.backlight == level)
        self.assertEqual(lessons(), [])

        # `run` replays this outside the laptop.
        sh("nitsctl report /job/out/dead-sensor.report")
        report = sh("cat /job/out/dead-sensor.report")
        self.assertIn(sh("uname -r"), report)
        self.assertNotIn(sh("cat /etc/machine-id"), report)
        stranger = "setpriv --reuid nobody --regid nogroup --clear-groups"
        self.assertIn("at the seat", sh(f"{stranger} nitsctl report /tmp/report", check=False))


class OnSway(desktop.DesktopTest):
    desktop = "sway"

    def test_a_sound_laptop_passes_and_is_left_as_it_was(self) -> None:
        eventually(panel, desktop.is_restored)
        self.addCleanup(sh, "bench lux 300")
        code, outcomes = check(cover_sensor=lambda: sh("bench lux 2"))
        self.assertEqual((code, list(outcomes.values())), (0, ["works"] * 4))
        eventually(panel, desktop.is_restored)
