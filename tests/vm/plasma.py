"""What the tests of Plasma share: the pixels that are scanned out, PowerDevil's slider, and KWin's effects."""

import ctypes
import json
import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import desktop
from desktop import GREY, LEVEL, backlight, degraded, launch, user
from input_device import Keyboard
from laptop import GAMMA, eventually, get, put, sh

EFFECTS = "org.kde.KWin /Effects org.kde.kwin.Effects"
SCREENS = "org.kde.ScreenBrightness /org/kde/ScreenBrightness"
PLUGIN = Path("/usr/lib/x86_64-linux-gnu/qt6/plugins/kwin/effects/plugins/nitsd.so")
# Inside the caret's damage, beside it, and in two corners. The cursor is in the middle.
PLACES = "44,44 49,44 0,0 399,249"
IN_CLOSE_WRITE, IN_OPEN = 0x8, 0x20


@dataclass
class Glass:
    backlight: int
    codes: list[float]

    @property
    def is_dimmed(self) -> bool:
        """The backlight is well down, and each pixel has risen to give the grey its light back."""
        lights = [self.backlight * (code / GREY) ** GAMMA / LEVEL for code in self.codes]
        return self.backlight < 0.8 * LEVEL and all(abs(light - 1) < 0.08 for light in lights)

    @property
    def is_untouched(self) -> bool:
        return self.backlight == LEVEL and all(abs(code - GREY) < 0.6 for code in self.codes)


def glass() -> Glass:
    return Glass(backlight(), [code for pixel in json.loads(sh(f"bench pixels {PLACES}")) for code in pixel])


def display() -> str:
    names = eventually(lambda: user(f"busctl --user get-property {SCREENS} org.kde.ScreenBrightness DisplaysDBusNames"),
                       lambda names: '"' in names)
    return f"{SCREENS}/{names.split(chr(34))[1]} org.kde.ScreenBrightness.Display"


def slider() -> float:
    """As the raw value that it stands for."""
    return 1 + 99 * int(user(f"busctl --user get-property {display()} Brightness").split()[1]) / 10000


def drag(raw: int) -> None:
    user(f"busctl --user call {display()} SetBrightness iu {round((raw - 1) / 99 * 10000)} 1")


def settles_at(raw: int) -> None:
    eventually(lambda: (backlight(), round(get("Brightness") / 4), round(slider())), lambda seen: seen == (raw,) * 3)


def kscreen_doctor(words: str) -> None:
    user(f"env QT_QPA_PLATFORM=wayland kscreen-doctor {words}")


def effects(verb: str) -> None:
    user(f"busctl --user call {EFFECTS} {verb}Effect s nitsd")


def is_effect_active() -> bool:
    return '"nitsd"' in user(f"busctl --user get-property {EFFECTS} activeEffects")


def kwin_pid() -> int:
    return int(sh("systemctl show --value --property=MainPID plasma"))


@contextmanager
def counting_saves() -> Iterator[Callable[[], int]]:
    libc = ctypes.CDLL(None)
    with os.fdopen(libc.inotify_init1(os.O_NONBLOCK), "rb", buffering=0) as events:
        # With the openings in between, the kernel does not merge one save with the next.
        libc.inotify_add_watch(events.fileno(), b"/home/user/.config/kwinoutputconfig.json", IN_OPEN | IN_CLOSE_WRITE)
        yield lambda: memoryview(events.read(1 << 16) or b"").cast("I").tolist()[1::4].count(IN_CLOSE_WRITE)


@contextmanager
def counting_osds() -> Iterator[Callable[[], int]]:
    log = Path("/tmp/osd")
    command = ["bench", "as-user", "busctl", "--user", "monitor", "--match", "interface=org.kde.osdService"]
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as monitor:
        try:
            eventually(log.read_text, lambda text: "Monitoring" in text)
            yield lambda: log.read_text().count("Type=method_call")
        finally:
            monitor.kill()


class PlasmaTest(desktop.DesktopTest):
    desktop = "plasma"
    keyboard: Keyboard

    @classmethod
    def setUpClass(cls) -> None:
        cls.keyboard = Keyboard()
        cls.addClassCleanup(cls.keyboard.close)
        super().setUpClass()
        cls.addClassCleanup(user, "systemctl --user stop plasma-powerdevil")
        cls.addClassCleanup(sh, "systemctl stop dark", False)
        cls.configure_idle_dimming(None)
        launch("dark", f"/rig/show {GREY}")

    @staticmethod
    def configure_idle_dimming(seconds: int | None) -> None:
        lines = ["[AC][Display]", f"DimDisplayWhenIdle={seconds is not None}", f"DimDisplayIdleTimeoutSec={seconds or -1}"]
        lines += ["TurnOffDisplayWhenIdle=false", "[AC][SuspendAndShutdown]", "AutoSuspendAction=0", ""]
        Path("/home/user/.config/powerdevilrc").write_text("\n".join(lines))
        name = "org.kde.Solid.PowerManagement"
        user(f"busctl --user call {name} /{name.replace('.', '/')} {name} refreshStatus")

    def setUp(self) -> None:
        sh("bench lux 300; nitsctl auto off; nitsctl tone off; nitsctl curve --reset")
        put("Dimming", "s", "off")
        put("Brightness", "d", 4 * LEVEL)
        eventually(degraded, lambda reasons: "agent" not in reasons and "KWin" not in reasons)
        settles_at(LEVEL)
        eventually(glass, lambda seen: seen.is_untouched)

    def dim_glass(self) -> Glass:
        put("Dimming", "s", "balanced")
        return eventually(glass, lambda seen: seen.is_dimmed)

    def show(self, unit: str, arguments: str) -> None:
        launch(unit, f"/rig/show {arguments}")
        self.addCleanup(sh, f"systemctl stop {unit}", False)
