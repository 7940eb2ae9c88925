"""The kernel's ACPI and HID light sensors, each through the real iio-sensor-proxy and through sysfs."""

import time
from pathlib import Path

from hid_sensor import HidSensor
from laptop import LaptopTest, eventually, get, panel, put, sh, start_daemon

PROXY = "iio-sensor-proxy"
ACPI_DEVICE = "ACPI0008:00"


def follows(lux: float) -> None:
    eventually(lambda: get("AmbientLux"), lambda room: abs(room - lux) < 0.001 * lux)


def problem() -> str:
    return str(get("Degraded").get("auto-brightness", ""))


def wake_ups(unit: str, seconds: float = 2) -> int:
    """How often the service's threads run within this time."""
    process = Path("/proc", sh(f"systemctl show --property=MainPID --value {unit}"))

    def count() -> int:
        lines = [line for status in process.glob("task/*/status") for line in status.read_text().splitlines()]
        assert lines, f"{unit} is not running"
        return sum(int(line.split()[1]) for line in lines if line.startswith("voluntary_ctxt_switches"))

    before = count()
    time.sleep(seconds)
    return count() - before


def comes_to_rest(unit: str) -> None:
    eventually(lambda: wake_ups(unit), lambda count: count == 0)


def acpi_sensor(present: bool) -> None:
    """Binds or unbinds the driver, whose module cannot be unloaded while the proxy has the device open."""
    (driver,) = Path("/sys/bus").glob("*/drivers/acpi_als")
    if (driver / ACPI_DEVICE).exists() != present:
        (driver / ("bind" if present else "unbind")).write_text(ACPI_DEVICE)


def need_light(needed: bool) -> None:
    put("AutoBrightness", "b", str(needed).lower())
    put("Tone", "s", "ambient" if needed else "off")


class Sensors(LaptopTest):
    def setUp(self) -> None:
        super().setUp()
        self.addCleanup(sh, f"udevadm settle; systemctl reset-failed; systemctl start {PROXY}")
        self.addCleanup(acpi_sensor, True)

    def plug(self, lux: float, kelvin: int = 0) -> HidSensor:
        sensor = HidSensor(lux, kelvin)
        self.addCleanup(sensor.unplug)
        return sensor

    def test_the_rooms_colour_is_read_once_for_each_change_of_light(self) -> None:
        acpi_sensor(False)
        sensor = self.plug(200, 2800)
        sh(f"udevadm settle; systemctl restart {PROXY}")
        start_daemon("[tone]\nroom_white = true\n")
        eventually(lambda: get("AmbientTemperature"), lambda kelvin: kelvin == 2800)
        sensor.lux, sensor.kelvin = 900, 6200
        eventually(lambda: get("AmbientTemperature"), lambda kelvin: kelvin == 6200)
        comes_to_rest("nitsd")

    def test_acpi_sensor(self) -> None:
        sh(f"bench lux 5; systemctl start {PROXY}")
        start_daemon()
        follows(5)
        dim = eventually(panel, lambda now: now.backlight < 10).backlight
        sh("bench lux 5000")
        eventually(panel, lambda now: now.backlight > dim + 60)

        with self.subTest("through the proxy, nothing wakes in steady light"):
            comes_to_rest("nitsd")

        with self.subTest("the proxy stops polling when nobody needs the light"):
            self.assertGreater(wake_ups(PROXY), 0)
            need_light(False)
            comes_to_rest(PROXY)

        with self.subTest("sysfs stands in when the proxy goes"):
            need_light(True)
            sh(f"systemctl stop {PROXY}; bench lux 20000")
            follows(20000)

        with self.subTest("the proxy takes over again"):
            sh(f"systemctl start {PROXY}; bench lux 60000")
            follows(60000)
            comes_to_rest("nitsd")

        with self.subTest("the sensor vanishes and returns"):
            acpi_sensor(False)
            eventually(problem)
            self.assertEqual(panel().backlight, 100)
            sh("bench lux 300")
            acpi_sensor(True)
            follows(300)
            self.assertEqual(problem(), "")

    def test_hid_sensor(self) -> None:
        sh(f"systemctl stop {PROXY}; modprobe -a uhid hid-sensor-hub hid-sensor-als")
        acpi_sensor(False)
        start_daemon()
        self.assertIn("no light sensor", eventually(problem))

        with self.subTest("the sensor and the proxy appear late"):
            sensor = self.plug(7.056)
            follows(7.056)
            comes_to_rest("nitsd")
            sensor.lux = 2000
            follows(2000)

        with self.subTest("released through the proxy, the sensor is powered down"):
            self.assertTrue(sensor.powered)
            need_light(False)
            eventually(lambda: not sensor.powered)

        with self.subTest("through sysfs"):
            sh(f"systemctl stop {PROXY}")
            sensor.lux = 300
            need_light(True)
            follows(300)
            level = eventually(panel, lambda now: now.backlight == round(get("Brightness") / 4)).backlight

        with self.subTest("a read hangs: the level holds, D-Bus answers, and reads do not pile up"):
            sensor.hangs, polls = True, sensor.polls
            self.assertIn("does not answer", eventually(problem))
            eventually(lambda: sensor.polls > polls + 1)  # the first has now timed out with a false 0
            self.assertEqual(panel().backlight, level)
            self.assertEqual(sh("cat /proc/$(pidof nitsd)/task/*/comm").count("light-sensor"), 1)
            sensor.hangs, sensor.lux = False, 4000
            follows(4000)

        with self.subTest("released through sysfs, the sensor is powered down"):
            self.assertTrue(sensor.powered)
            need_light(False)
            eventually(lambda: not sensor.powered)

        with self.subTest("it vanishes and returns"):
            need_light(True)
            sensor.unplug()
            self.assertIn("no light sensor", eventually(problem, lambda text: "no light" in text))
            self.plug(40)
            follows(40)
