"""The .deb from install to purge, as its user meets it."""

import os
import re
from pathlib import Path

from laptop import CONFIG, LaptopTest, eventually, get, panel, put, sh, state_curve

DEB = "/host/target/nitsd_*.deb"
STAGE = os.environ["STAGE"]
STATE = Path("/var/lib/nitsd")


def running() -> list[str]:
    return sorted(sh("ps -C nitsd,nitsd-agent -o comm=", check=False).split())


class PackageTest(LaptopTest):
    def setUp(self) -> None:
        """The other tests use the files of `make install`, which make way for the package."""
        super().setUp()
        sh("systemctl stop user@1000")
        sh(f"find {STAGE} ! -type d -printf '/%P\\0' | xargs -0 rm -f; rm -rf {STATE} {CONFIG.parent}")
        state_curve()
        self.addCleanup(sh, f"dpkg --purge nitsd-kwin nitsd-settings nitsd; cp -a --no-preserve=ownership {STAGE}/. /; systemctl daemon-reload")
        self.addCleanup(sh, "systemctl stop sway user@1000", check=False)


class Package(PackageTest):
    def test_install_upgrade_and_removal(self) -> None:
        sh(f"bench lux 5; dpkg --install {DEB}")
        eventually(panel, lambda now: now.backlight < 12)
        sh("bench lux 800")
        eventually(panel, lambda now: now.backlight > 32)

        rating = sh("systemd-analyze security nitsd.service | tail -n 1")
        self.assertLessEqual(float(re.findall(r"\d+\.\d", rating)[0]), 2.0, rating)
        self.assertEqual(sh("grep CapBnd /proc/$(pidof nitsd)/status").split()[1], "0" * 16)
        saver = "systemd-backlight@backlight:acpi_video0.service"
        self.assertIn(saver, sh("systemctl list-dependencies --after --plain --full nitsd.service"))

        sh("systemctl stop nitsd")
        put("AutoBrightness", "b", "false")  # The bus starts the service again.
        sh("brightnessctl --quiet set 80; bench ac off; bench start sway")
        eventually(panel, lambda now: now.backlight < 64 and now.level(64) > 70 / 255)

        put("Dimming", "s", "strong")
        edited = CONFIG.read_text() + "# Mine.\n"
        CONFIG.write_text(edited)
        before = sh("pidof nitsd nitsd-agent").split()
        sh(f"dpkg --install {DEB}")
        eventually(panel, lambda now: now.backlight < 64)
        self.assertFalse(set(before) & set(sh("pidof nitsd nitsd-agent").split()))
        self.assertEqual((CONFIG.read_text(), get("Dimming"), get("AutoBrightness")), (edited, "strong", False))

        sh("dpkg --remove nitsd")
        self.assertEqual(running(), [])
        eventually(panel, lambda now: now.backlight == 80 and now.untouched, 10)
        self.assertEqual((CONFIG.exists(), STATE.exists()), (True, True))
        sh("dpkg --purge nitsd")
        self.assertEqual((CONFIG.exists(), STATE.exists()), (False, False))
