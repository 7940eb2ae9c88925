"""What the tests on the virtual laptop share. They run in the guest, as root."""

import json
import subprocess
import time
import unittest
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

CONFIG = Path("/etc/nitsd/config.toml")
QUIRK = Path("/etc/nitsd/quirks.d/test-laptop.toml")
DISPLAY = "org.nitsd.Daemon1 /org/nitsd/display/auto org.nitsd.Display1"
GAMMA = 2.2
T = TypeVar("T")


def sh(command: str, check: bool = True) -> str:
    done = subprocess.run(command, check=False, shell=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if check and done.returncode:
        raise AssertionError(f"`{command}` gave {done.returncode}: {done.stdout}")
    return done.stdout.strip()


@dataclass
class Panel:
    """The panel as the hardware has it, whatever the daemon says."""

    backlight: int
    backlight_writes: int
    lut: list[list[int]] | None

    def level(self, code: int, channel: int = 1) -> float:
        return self.lut[code * (len(self.lut) - 1) // 255][channel] / 65535 if self.lut else code / 255

    def light(self, code: int, channel: int = 1) -> float:
        """A grey's light, in percent of white at full backlight."""
        return self.backlight * self.level(code, channel) ** GAMMA

    @property
    def untouched(self) -> bool:
        return all(abs(self.level(code, channel) - code / 255) < 0.002 for code in range(256) for channel in range(3))

    def __repr__(self) -> str:
        levels = [round(self.level(code) * 255) for code in (16, 64, 128, 255)]
        return f"backlight {self.backlight} after {self.backlight_writes} writes, codes 16, 64, 128, 255 at {levels}"


def panel() -> Panel:
    return Panel(**json.loads(sh("bench read")))


def eventually(read: Callable[[], T], holds: Callable[[T], object] = bool, seconds: float = 100) -> T:
    """Waits on a condition. The limit is generous because the processor is emulated."""
    deadline = time.monotonic() + seconds
    while not holds(value := read()):
        if time.monotonic() > deadline:
            raise AssertionError(f"still {value!r}\n{sh('journalctl -b -n 25 --no-pager -o short-monotonic')}")
        time.sleep(0.3)
    return value


def stays(read: Callable[[], object], seconds: float = 4) -> bool:
    before = read()
    time.sleep(seconds)
    return read() == before


def get(name: str) -> Any:
    return json.loads(sh(f"busctl --json=short get-property {DISPLAY} {name}"))["data"]


def put(name: str, signature: str, value: object) -> None:
    sh(f"busctl set-property {DISPLAY} {name} {signature} {value}")


def lessons() -> Any:
    return json.loads(sh(f"busctl --json=short call {DISPLAY} GetCurve"))["data"][1]


def suspend(into_lux: int) -> None:
    """Returns once the laptop has slept and woken."""
    sleeps = sh("cat /sys/power/suspend_stats/success")
    sh(f"echo freezer >/sys/power/pm_test; bench lux {into_lux}; systemctl suspend")
    eventually(lambda: sh("cat /sys/power/suspend_stats/success"), lambda count: count != sleeps)


def state_curve() -> None:
    """Puts back the quirk that the laptop boots with."""
    sh(f"install -D -m 644 /rig/backlight-quirk.toml {QUIRK}")


def start_daemon(config: str = "") -> None:
    """Starts the service with this configuration and nothing learned."""
    sh("systemctl stop nitsd; systemctl reset-failed; rm -rf /var/lib/nitsd/*")
    state_curve()
    CONFIG.write_text(config)
    sh("systemctl start nitsd")


class LaptopTest(unittest.TestCase):
    """Each test starts on mains, in an office, at half backlight and with the daemon stopped."""

    def setUp(self) -> None:
        sh("bench lux 300; bench ac on; brightnessctl --quiet set 50")
        self.addCleanup(sh, "systemctl stop nitsd")
