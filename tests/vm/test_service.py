"""The service under systemd, polkit, logind and udev, through the laptop's life."""

import json
import time

from laptop import CONFIG, DISPLAY, LaptopTest, eventually, get, lessons, panel, put, sh, start_daemon, suspend

MANUAL = "[brightness]\nauto = false\n"
AS_STRANGER = "setpriv --reuid nobody --regid nogroup --clear-groups"
ROOT = "org.nitsd.Daemon1 /org/nitsd"


def backlight_becomes(level: int) -> None:
    eventually(panel, lambda seen: seen.backlight == level)


def service(name: str) -> str:
    return sh(f"systemctl show nitsd --value --property {name}")


def seconds_lit() -> float:
    return float(json.loads(sh("nitsctl savings --json"))["total"]["lit_seconds"])


class Service(LaptopTest):
    def test_busctl_sets_nits_and_other_writers_are_adopted(self) -> None:
        sh("brightnessctl --quiet set 90")
        start_daemon(MANUAL)
        self.assertEqual([get("NitsSource"), get("MaxBrightness"), get("Brightness")], ["edid", 400, 360])
        put("Brightness", "d", 200)
        backlight_becomes(50)

        sh(f"busctl call {DISPLAY} SetBrightness du 400 20000")
        eventually(panel, lambda seen: seen.backlight > 51)
        sh("brightnessctl --quiet set 35")
        eventually(lambda: get("Brightness"), lambda nits: nits == 140)
        time.sleep(1)
        self.assertEqual(panel().backlight, 35)

    def test_systemd_reloads_it_and_restarts_it_when_it_hangs(self) -> None:
        start_daemon(MANUAL)
        lit_at_start = seconds_lit()
        self.assertEqual(service("Type"), "notify")
        self.assertNotEqual(service("WatchdogTimestampMonotonic"), "0")
        CONFIG.write_text(MANUAL + "[tone]\nmode = 'gsdf'\n")
        sh("systemctl reload nitsd")
        eventually(lambda: get("Tone"), lambda tone: tone == "gsdf")
        CONFIG.write_text("[tone]\nmode = 'loud'\n")
        sh("systemctl reload nitsd")
        eventually(lambda: sh("journalctl -u nitsd -p err -o cat"), lambda log: "config.toml:2: tone.mode" in log)
        self.assertEqual(get("Tone"), "gsdf")

        CONFIG.write_text(MANUAL)
        first = service("MainPID")
        lit = eventually(seconds_lit, lambda seconds: seconds > lit_at_start + 12)
        sh("systemctl kill --signal ABRT nitsd")  # what the watchdog sends
        eventually(lambda: (service("MainPID"), service("ActiveState")), lambda now: now[0] != first and now[1] == "active")
        self.assertGreater(seconds_lit(), lit)

    def test_mains_sleep_and_the_backlights_coming_and_going(self) -> None:
        sh("bench lux 5")
        start_daemon()
        eventually(panel, lambda seen: seen.backlight < 10)
        sh("bench ac off")
        eventually(lambda: get("DimmingLevel"), lambda level: level == "balanced")

        self.assertIn("nitsd", sh("systemd-inhibit --list --no-pager"))
        sh("brightnessctl --quiet set 0")
        suspend(into_lux=20000)
        backlight_becomes(100)
        self.assertEqual(lessons(), [])

        put("Brightness", "d", 120)
        # It comes back under another name, so this file is the last that a laptop runs.
        driver = "/sys/bus/acpi/drivers/video"
        device = sh(f"basename {driver}/LNXVIDEO*")
        sh(f"echo {device} >{driver}/unbind")
        eventually(lambda: get("Degraded").get("brightness"), lambda why: why == "no backlight was found")
        sh("systemctl restart nitsd")
        sh(f"echo {device} >{driver}/bind")
        eventually(lambda: get("Degraded"), lambda degraded: "brightness" not in degraded)
        backlight_becomes(30)

    def test_night_light_follows_a_new_time_zone_and_a_clock_that_is_set(self) -> None:
        start = int(time.time())
        self.addCleanup(lambda: sh(f"timedatectl set-timezone UTC; date --set @{start + 600}"))
        sh("timedatectl set-timezone UTC; date --set 'tomorrow 15:00'")
        start_daemon(MANUAL + "[night]\nschedule = 'clock'\n")
        self.assertEqual(get("Temperature"), 6500)
        sh("timedatectl set-timezone Asia/Tokyo")
        eventually(lambda: get("Temperature"), lambda kelvin: kelvin == 4000, seconds=20)
        sh("date --set '+12 hours'")
        eventually(lambda: get("Temperature"), lambda kelvin: kelvin == 6500, seconds=20)

    def test_systemd_backlight_restores_before_it_and_saves_after_it(self) -> None:
        start_daemon(MANUAL)
        unit = f"systemd-backlight@backlight:{sh('ls /sys/class/backlight')}.service"
        sh(f"systemctl start {unit}")
        self.assertIn(unit, sh("systemctl show sysinit.target --value --property After"))
        self.assertIn("sysinit.target", service("After"))
        put("Brightness", "d", 280)
        backlight_becomes(70)
        sh(f"systemctl stop nitsd; systemctl stop {unit}; brightnessctl --quiet set 100")
        sh(f"systemctl start {unit}; systemctl start nitsd")
        self.assertEqual((panel().backlight, get("Brightness")), (70, 280))

    def test_only_the_user_at_the_seat_may_change_anything(self) -> None:
        start_daemon(MANUAL)
        sh("bench start sway")
        self.addCleanup(sh, "systemctl stop sway")
        at_seat = "systemd-run --quiet --wait --pipe --user --machine user@ nitsctl"
        sh(f"{at_seat} set 100")
        backlight_becomes(25)

        self.assertEqual(sh(f"{AS_STRANGER} nitsctl get"), "100")
        for call in [
            f"set-property {DISPLAY} Brightness d 300",
            f"call {DISPLAY} Hold ss dimming mine",
            f"call {DISPLAY} Record",
            f"call {ROOT} org.nitsd.Route1 Attach sss {sh('nitsd --version').split()[-1]} sway ''",
            f"call {ROOT} org.nitsd.Calibration1 BeginMeasuring",
            f"call {ROOT} org.nitsd.Check1 Begin",
            f"call {ROOT} org.nitsd.Calibration1 Store s ''",
        ]:
            self.assertIn("at the seat", sh(f"{AS_STRANGER} busctl {call}", check=False), call)
        lend = "gdbus call --system -d org.nitsd.Daemon1 -o /org/nitsd -m org.nitsd.Kiosk1.LendCard 3 3</dev/null"
        self.assertIn("org.nitsd.lend-card only to the user at the seat", sh(f"{AS_STRANGER} {lend}", check=False))

        sh("systemctl mask --runtime --now polkit")
        self.addCleanup(sh, "systemctl unmask --runtime polkit")
        self.assertIn("polkit could not be asked", sh(f"{at_seat} set 300", check=False))
        self.assertEqual(panel().backlight, 25)
        sh("systemctl unmask --runtime polkit")
        sh(f"{at_seat} set 300")
        backlight_becomes(75)
