"""From earlier releases' packages to today's, with all that their user stored and with no new login."""

import json
import shlex
from typing import Any

from desktop import agent_pid, launch, user
from laptop import CONFIG, eventually, get, panel, sh
from test_package import DEB, STATE, PackageTest, running

FIRST, LAST = (f"/host/target/released/{commit}/target/nitsd_*.deb" for commit in ("47165e7", "188370b"))
SETTINGS = "/host/target/nitsd-settings_*.deb"
# What the app's windows are filled from, read through its installed code and this laptop's own GTK.
LOOK = """
import sys
sys.path.append("/usr/share/nitsd-settings")
import nitsd_settings.application
from nitsd_settings.daemon import Daemon
from gi.repository import GLib
loop = GLib.MainLoop()
daemon = Daemon(loop.quit, print)
loop.run()
print(daemon.get("Schedule")["from"], daemon.get("Dimming"))
"""


def stored() -> dict[str, Any]:
    modes = {name: get(name) for name in ("AutoBrightness", "Dimming", "Tone", "ToneStrength", "NitsSource")}
    corrections = json.loads(sh("nitsctl curve --json"))["corrections"]
    calibrations = {file: file.read_text() for file in STATE.rglob("*.toml")}
    return modes | {"corrections": corrections, "calibrations": calibrations, "white": round(get("MaxBrightness"))}


def is_tinted_by_agent() -> bool:
    return get("Devices").get("route") == "nitsd-agent on sway" and panel().level(255, 2) < 0.8


class Upgrade(PackageTest):
    def test_what_the_first_release_stored_is_kept(self) -> None:
        self.check_what_is_stored(FIRST)

    def test_what_the_last_release_stored_is_kept(self) -> None:
        self.check_what_is_stored(LAST)

    def test_a_running_desktop_goes_on_with_all_that_the_last_release_stored(self) -> None:
        def savings() -> Any:
            return json.loads(sh("nitsctl savings --json"))["total"]

        self.start_last_release()
        self.store_choices()
        sh("nitsctl tone ambient; bench ac off")
        eventually(savings, lambda total: total["share_saved"] > 0.05)
        before, saved, session = stored(), savings(), sh("pidof sway")
        self.check_takeover()
        self.assertEqual((stored(), sh("pidof sway")), (before, session))
        self.assertGreaterEqual(savings()["battery_lit_seconds"], saved["battery_lit_seconds"])
        self.assertGreater(savings()["share_saved"], 0.04)
        eventually(lambda: get("BacklightScale"), lambda scale: scale < 0.8)

    def test_the_new_agent_takes_over_from_the_units(self) -> None:
        self.start_last_release()
        self.check_takeover()

    def test_the_new_agent_takes_over_from_one_that_the_session_started(self) -> None:
        self.start_last_release()
        user("systemctl --user mask --runtime --now nitsd-agent")
        self.addCleanup(sh, "rm -f /run/user/1000/systemd/user/nitsd-agent.service")
        launch("autostarted", "nitsd-agent")
        self.addCleanup(sh, "systemctl stop autostarted", False)
        eventually(running, ["nitsd", "nitsd-agent"].__eq__)
        self.check_takeover()

    def start_last_release(self) -> None:
        sh(f"dpkg --install {LAST}; nitsctl temperature 3000; bench start sway")
        eventually(is_tinted_by_agent)

    def check_takeover(self) -> None:
        old_agent = eventually(lambda: is_tinted_by_agent() and agent_pid())
        sh(f"dpkg --force-confold --install {DEB}")
        eventually(is_tinted_by_agent)
        eventually(running, ["nitsd", "nitsd-agent"].__eq__)
        self.assertNotEqual(agent_pid(), old_agent)

    def store_choices(self) -> None:
        sh("nitsctl calibrate quick 420; nitsctl dimming strong; nitsctl tone gsdf --strength 1.5")
        for lux, nits in [(5, 30), (800, 220)]:
            sh(f"bench lux {lux}")
            eventually(lambda: get("AmbientLux"), float(lux).__eq__)
            sh(f"nitsctl set {nits}")

    def check_what_is_stored(self, released: str) -> None:
        sh(f"dpkg --install {released}")
        edited = 'version = 1\n[night]\nfrom = "22:30"\n'
        CONFIG.write_text(edited)
        sh("systemctl restart nitsd")
        self.store_choices()
        before, old_daemon = stored(), sh("pidof nitsd")
        self.assertEqual((len(before["corrections"]), len(before["calibrations"]), before["white"]), (2, 1, 420))

        sh(f"dpkg --force-confold --install {DEB} {SETTINGS}")
        self.assertNotEqual(sh("pidof nitsd"), old_daemon)
        self.assertEqual((stored(), CONFIG.read_text()), (before, edited))
        self.assertFalse({"config", "state", "calibration"} & set(json.loads(sh("nitsctl status --json"))["degraded"]))
        self.assertEqual(sh(f"python3 -B -c {shlex.quote(LOOK)}"), "22:30 strong")
        self.assertIn("Usage", sh("nitsd-settings --help"))
