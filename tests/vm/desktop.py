"""What the tests of the agent share: a desktop on the seat, the agent's user service, and pictures to show."""

import json
import unittest
from collections.abc import Callable
from pathlib import Path

from laptop import GAMMA, Panel, eventually, get, panel, put, sh, start_daemon

LEVEL = 80
GREY = 64
DROP_IN = Path("/run/systemd/user/nitsd-agent.service.d/test.conf")


def user(command: str, check: bool = True) -> str:
    return sh(f"bench as-user {command}", check)


def at_seat(command: str) -> str:
    """polkit knows the user's services to be at the seat, unlike what root starts in their name."""
    return user(f"systemd-run --user --quiet --wait --pipe {command}")


def launch(unit: str, command: str) -> None:
    """Runs a program in the desktop's environment until `systemctl stop` ends this unit."""
    sh(f"systemd-run --quiet --collect --unit={unit} --property=TimeoutStopSec=3 /rig/bench as-user {command}")


def swaymsg(words: str, check: bool = True) -> str:
    socket = max(Path("/run/user/1000").glob("sway-ipc.*.sock"), key=lambda path: path.stat().st_mtime)
    return user(f"swaymsg --socket {socket} {words}", check)


def backlight() -> int:
    return int(Path("/sys/class/backlight/acpi_video0/brightness").read_text())


def degraded() -> str:
    return json.dumps(get("Degraded"), ensure_ascii=False)


def agent_pid() -> int:
    return int(sh("pgrep --oldest --uid user --exact nitsd-agent"))


def agent_log() -> str:
    return sh("journalctl --sync; journalctl -b -o cat _COMM=nitsd-agent")


def captures() -> int:
    return agent_log().count("captured a frame")


def is_dimmed(seen: Panel) -> bool:
    """The backlight is well down, and the LUT gives the grey on the screen its light back."""
    return seen.backlight < 0.8 * LEVEL and abs(seen.light(GREY) / (LEVEL * (GREY / 255) ** GAMMA) - 1) < 0.08


def is_restored(seen: Panel) -> bool:
    return seen.backlight == LEVEL and seen.untouched


def shows(nits: float) -> Panel:
    """Waits for a dimmed backlight whose LUT gives the grey the light that it has at this level."""

    def is_right(seen: Panel) -> bool:
        return seen.backlight < 0.6 * nits / 4 and abs(seen.light(GREY) / (GREY / 255) ** GAMMA - nits / 4) < 1.5

    return eventually(panel, is_right)


class DesktopTest(unittest.TestCase):
    """Starts its desktop once. The agent comes up by itself, with the user's service manager and before the desktop."""

    desktop: str

    @classmethod
    def setUpClass(cls) -> None:
        DROP_IN.parent.mkdir(parents=True, exist_ok=True)
        # A killed agent stays down, so that what it leaves behind can be seen.
        DROP_IN.write_text("[Service]\nEnvironment=NITSD_LOG=debug\nRestart=no\n")
        sh("bench lux 300; bench ac on")
        cls.addClassCleanup(sh, f"systemctl stop nitsd {cls.desktop}; chvt 1", False)
        start_daemon()
        put("AutoBrightness", "b", "false")
        put("Dimming", "s", "off")
        sh(f"bench start {cls.desktop}")

    def setUp(self) -> None:
        put("Dimming", "s", "off")
        eventually(lambda: get("BacklightScale") == 1)
        if backlight() != LEVEL:
            put("Brightness", "d", 4 * LEVEL)

    def show_white(self, white: bool) -> None:
        if white:
            launch("white", "/rig/show 255")
            self.addCleanup(sh, "systemctl stop white", False)
        else:
            sh("systemctl stop white")

    def dim(self) -> Panel:
        put("Dimming", "s", "balanced")
        return eventually(panel, is_dimmed)

    def kill_agent(self) -> None:
        sh(f"kill -9 {agent_pid()}")
        self.addCleanup(user, "systemctl --user start nitsd-agent")

    def check_dark_white_and_kill(self) -> None:
        self.dim()
        self.kill_agent()
        eventually(panel, is_restored)
        user("systemctl --user restart nitsd-agent")
        eventually(panel, is_dimmed)
        self.show_white(True)
        # White is allowed an error too, of a few percent.
        eventually(panel, lambda seen: seen.backlight > 0.88 * LEVEL and seen.level(GREY) < 1.08 * GREY / 255)
        self.show_white(False)

    def check_a_colour_tool_gets_true_colours(
        self,
        window: str = f"env APP_ID=org.darktable.darktable /rig/show {GREY}",
        is_saving: Callable[[], bool] = lambda: is_dimmed(panel()),
        is_true: Callable[[], bool] = lambda: is_restored(panel()),
    ) -> None:
        put("Dimming", "s", "balanced")
        eventually(is_saving)
        self.addCleanup(sh, "systemctl stop tool", False)
        launch("tool", window)
        eventually(lambda: "the preset colour-tool" in str(get("Holds")))
        eventually(is_true)
        self.assertNotRegex(sh("nitsctl status; journalctl -b -o cat _COMM=nitsd") + agent_log(), "(?i)darktable|gimp")
        sh("systemctl stop tool")
        eventually(is_saving)
        self.assertEqual(get("Holds"), [])
        self.assertGreater(json.loads(sh("nitsctl savings --json"))["today"]["compositor_seconds"], 0)

    def check_flicker_floor_through_kills(self) -> None:
        def is_held(seen: Panel) -> bool:
            return seen.backlight == 50 and abs(seen.light(255) - 10) < 0.5

        def is_plain(seen: Panel) -> bool:
            return seen.backlight == 10 and seen.untouched

        self.addCleanup(sh, "nitsctl flicker-floor off")
        eventually(lambda: "night-light" not in get("Degraded"))
        sh("nitsctl flicker-floor 50; nitsctl set 40")
        eventually(panel, is_held)
        self.kill_agent()
        eventually(panel, is_plain)
        self.assertIn("flicker-floor", degraded())
        user("systemctl --user restart nitsd-agent")
        eventually(panel, is_held)
        eventually(lambda: "flicker_floor" in sh("cat /var/lib/nitsd/state.json"))
        sh("systemctl kill --signal=KILL nitsd; systemctl stop nitsd")
        eventually(panel, is_plain)
        sh("systemctl start nitsd")
        eventually(panel, is_held)

    def check_gpu_picks(self) -> None:
        """On Mesa's software driver, which the agent takes only when it is told to."""
        self.addCleanup(user, "sh -c 'rm -r ~/.config/nitsd; systemctl --user restart nitsd-agent'")
        user("""sh -c 'mkdir -p ~/.config/nitsd; echo capture = \\"gpu\\" >~/.config/nitsd/agent.toml'""")
        user("systemctl --user restart nitsd-agent")
        self.dim()
        eventually(agent_log, lambda log: "picking pixels on llvmpipe" in log)
        self.show_white(True)
        eventually(backlight, lambda raw: raw > 0.88 * LEVEL)
        self.assertNotIn("nitsd-frame", sh(f"cat /proc/{agent_pid()}/maps"))

    def check_sunlight(self) -> None:
        self.addCleanup(sh, "bench lux 300")
        sh("bench lux 30000")
        eventually(panel, lambda seen: seen.backlight == LEVEL and seen.level(24) > 32 / 255 and seen.level(255) > 0.99)
        sh("bench lux 300")
        put("Tone", "s", "off")
        eventually(panel, is_restored)
