"""The direct KMS route, judged from the hardware's side."""

import ctypes
import json
import os
import select
import time
from pathlib import Path

from kiosk import CARD, Kiosk, paint
from laptop import LaptopTest, Panel, eventually, get, panel, put, sh, start_daemon, stays

DIRECT = "[kms]\ndirect = true\n"
LEVEL = 80
DARK = (16, 48, 80, 112)
STARTS = 10
WARM = (1.0, 0.9, 0.7)


def writeback_attached() -> bool:
    return Path("/sys/class/drm/card0-Writeback-1/enabled").read_text() == "enabled\n"


def backlight() -> int:
    return int(Path("/sys/class/backlight/acpi_video0/brightness").read_text())


def is_dimmed(level: int) -> bool:
    return level < LEVEL * 0.8


def begin(config: str = DIRECT) -> None:
    """On battery, by hand at LEVEL, with a dark picture."""
    paint(*DARK)
    start_daemon(config)
    put("AutoBrightness", "b", "false")
    # On the emulated processor, a write of the first fade can be so long on its way that it lands after ours.
    eventually(lambda: stays(backlight, 1))
    sh(f"brightnessctl --quiet set {LEVEL}; bench ac off")


def settled() -> Panel:
    """The panel once it has been dimmed and unchanged for three seconds."""

    def after_a_while() -> Panel | None:
        before = panel()
        time.sleep(3)
        return before if panel() == before and is_dimmed(before.backlight) else None

    eventually(backlight, is_dimmed)
    steady = eventually(after_a_while)
    assert steady
    return steady


def log() -> str:
    """What this run of the service has said."""
    run = sh("systemctl show --value --property InvocationID nitsd")
    return sh(f"journalctl --sync; journalctl -o cat _SYSTEMD_INVOCATION_ID={run}")


class DirectTest(LaptopTest):
    def setUp(self) -> None:
        super().setUp()
        self.original = panel().lut

    def tint(self) -> Panel:
        with Kiosk() as kiosk:
            kiosk.set_gamma(*WARM)
        self.addCleanup(self.remove_tint)
        return panel()

    def remove_tint(self) -> None:
        sh("systemctl stop nitsd")
        with Kiosk() as kiosk:
            kiosk.set_gamma(1, 1, 1)

    def assert_given_back(self, lut: list[list[int]] | None) -> None:
        eventually(panel, lambda now: (now.backlight, now.lut) == (LEVEL, lut), 20)
        self.assertFalse(writeback_attached())


class Dimming(DirectTest):
    def test_dims_to_the_picture_and_detaches_on_mains(self) -> None:
        begin()
        dimmed = settled()
        for code in (80, 96, 112):
            self.assertAlmostEqual(dimmed.light(code) / Panel(LEVEL, 0, None).light(code), 1, delta=0.03, msg=dimmed)
        self.assertIn("into a GBM buffer", log())
        self.assertNotRegex(sh("cat /proc/$(pidof nitsd)/maps"), "libgallium|libLLVM")

        # Each of these reads is master for an instant, and each sample comes back through the LUT.
        until = time.monotonic() + 6
        while time.monotonic() < until:
            self.assertEqual(panel(), dimmed)
        self.assertNotIn("gives the card up", log())

        paint(255)
        eventually(backlight, lambda level: level >= LEVEL * 0.9)
        self.assertTrue(writeback_attached())
        sh("bench ac on")
        eventually(lambda: not writeback_attached())
        self.assertEqual(eventually(panel, lambda now: now.untouched).backlight, LEVEL)

    def test_builds_on_an_earlier_lut_and_restores_it_after_a_kill_and_a_stop(self) -> None:
        tinted = self.tint()
        begin()
        eventually(backlight, is_dimmed)
        lifted = panel()
        self.assertGreater(lifted.level(80), tinted.level(80) * 1.05)
        self.assertAlmostEqual(lifted.level(80, 2) / lifted.level(80, 0), WARM[2], delta=0.01)

        # Without this, the restart would hide whether the clean-up worked.
        sh("mkdir -p /run/systemd/system/nitsd.service.d")
        Path("/run/systemd/system/nitsd.service.d/once.conf").write_text("[Service]\nRestart=no\n")
        self.addCleanup(sh, "rm -r /run/systemd/system/nitsd.service.d; systemctl daemon-reload")
        sh("systemctl daemon-reload; systemctl kill --kill-whom=main --signal=KILL nitsd")
        self.assert_given_back(tinted.lut)

        sh("systemctl start nitsd")
        eventually(backlight, is_dimmed)
        sh("systemctl stop nitsd")
        self.assert_given_back(tinted.lut)

    def test_dims_with_a_dumb_buffer_where_gbm_fails(self) -> None:
        sh("mount -t tmpfs none /usr/lib/x86_64-linux-gnu/gbm")
        self.addCleanup(sh, "umount /usr/lib/x86_64-linux-gnu/gbm")
        begin()
        eventually(backlight, is_dimmed)
        self.assertIn("into a dumb buffer", log())

    def test_gives_way_to_another_master_and_builds_on_its_lut(self) -> None:
        self.addCleanup(self.remove_tint)
        begin()
        eventually(backlight, is_dimmed)
        with Kiosk() as kiosk:
            kiosk.set_gamma(*WARM)
            eventually(backlight, lambda level: level == LEVEL, 10)
            self.assertIn("another program", json.dumps(get("Degraded")))
            tinted = panel()
        eventually(backlight, is_dimmed)
        sh("systemctl stop nitsd")
        self.assert_given_back(tinted.lut)


class Lending(DirectTest):
    def test_the_card_is_not_opened_by_default_but_can_be_lent(self) -> None:
        with Kiosk() as kiosk, open("/dev/null") as null, open(CARD) as not_master:
            libc = ctypes.CDLL(None)
            opens = libc.inotify_init1(os.O_CLOEXEC)
            self.addCleanup(os.close, opens)
            self.assertGreater(libc.inotify_add_watch(opens, CARD.encode(), 0x20), 0)
            begin("")
            self.assertIn("the panel's card", kiosk.call("LendCard", null.fileno()))
            self.assertIn("not DRM master", kiosk.call("LendCard", not_master.fileno()))
            self.assertEqual(backlight(), LEVEL)

            connectors = kiosk.connector_count()
            self.assertEqual(kiosk.call("LendCard", kiosk.fd), "")
            eventually(backlight, is_dimmed)
            self.assertEqual(select.select([opens], [], [], 0)[0], [], "something opened the card")
            self.assertGreater(panel().level(80), 84 / 255)
            self.assertEqual(kiosk.connector_count(), connectors)

            self.assertEqual(kiosk.call("TakeCardBack"), "")
            self.assert_given_back(self.original)

            # A tone fade is a run of commits. vkms can lose a writeback job to a flip, so none is wanted here.
            sh("bench ac on")
            kiosk.start_flipping()
            self.assertEqual(kiosk.call("LendCard", kiosk.fd), "")
            sh("bench lux 20000")
            eventually(panel, lambda now: now.level(32) > 40 / 255)
            self.assertEqual((kiosk.flips > 0, kiosk.refused_flips), (True, 0))
        self.assert_given_back(self.original)
        self.assertNotIn(CARD, sh("ls -l /proc/$(pidof nitsd)/fd"))


class Sway(DirectTest):
    """With the route on, each start comes while it is dimming, and it has to come back for the next."""

    def setUp(self) -> None:
        super().setUp()
        # Loading Mesa for each claim takes the emulated processor many seconds, and has no part in giving way.
        sh("mount -t tmpfs none /usr/lib/x86_64-linux-gnu/gbm")
        self.addCleanup(sh, "umount /usr/lib/x86_64-linux-gnu/gbm")
        # Only the direct route is to change the screen.
        sh("systemctl --global mask --runtime nitsd-agent.service")
        self.addCleanup(sh, "systemctl --global unmask --runtime nitsd-agent.service")
        self.addCleanup(sh, "systemctl stop sway console; chvt 1", check=False)

    def assert_sway_has_a_clean_screen(self) -> None:
        def outputs() -> str:
            sockets = Path("/run/user/1000").glob(f"sway-ipc.*.{sh('pidof sway', check=False)}.sock")
            return "".join(sh(f"swaymsg --raw --socket {socket} -t get_outputs", check=False) for socket in sockets)

        eventually(outputs, lambda text: '"power": true' in text, 30)
        self.assertEqual((backlight(), writeback_attached()), (LEVEL, False))
        self.assertFalse(Path("/run/nitsd/direct-route.json").exists(), "a change of ours was not undone")

    def test_starts_as_a_session_of_its_own(self) -> None:
        begin()
        for _ in range(STARTS):
            eventually(backlight, is_dimmed)
            sh("bench start sway")
            self.assert_sway_has_a_clean_screen()
            sh("systemctl stop sway")

    def test_starts_with_the_route_off(self) -> None:
        begin("")
        for _ in range(STARTS):
            sh("bench start sway")
            self.assert_sway_has_a_clean_screen()
            sh("systemctl stop sway")

    def test_starts_from_the_console(self) -> None:
        keyboard = Path("/tmp/console-keyboard")
        os.mkfifo(keyboard)
        self.addCleanup(keyboard.unlink)
        sh(
            "chvt 7; systemd-run --quiet --collect --unit=console -p User=user -p PAMName=login -p TTYPath=/dev/tty7"
            " -p StandardInput=tty -p StandardOutput=journal -E WLR_RENDERER=pixman -E WLR_LIBINPUT_NO_DEVICES=1"
            f" sh -c 'while read line <{keyboard}; do sway --config /rig/sway.conf; done'"
        )
        begin()
        for _ in range(STARTS):
            eventually(backlight, is_dimmed)
            keyboard.write_text("\n")
            self.assert_sway_has_a_clean_screen()
            sh("pkill --exact sway")
