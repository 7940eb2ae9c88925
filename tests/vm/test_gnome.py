"""The real GNOME Shell with the installed extension. `LAPTOP=testing` runs the same on a newer GNOME."""

import json
import subprocess
from pathlib import Path

from desk import ON_OWN_BUS, UNPLUGGED, plug
from desktop import GREY, LEVEL, agent_log, at_seat, backlight, captures, degraded, is_restored, shows, user
from gnome import POWER, QUICK_SETTINGS, GnomeTest, drag, level_comes_to, shell, slider
from input_device import KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP
from laptop import GAMMA, Panel, eventually, get, lessons, panel, put, sh, stays

DAEMON_DROP_IN = Path("/run/systemd/system/nitsd.service.d/test.conf")
EXTENSION = "file:///usr/share/gnome-shell/extensions/nitsd@nitsd.org"
COLOUR = "org.gnome.settings-daemon.plugins.color"


def switch(title: str) -> str:
    return f"{QUICK_SETTINGS}.menu._grid.get_children().find(item => item.title === '{title}')"


def count(name: str, source: str, signal: str) -> None:
    shell(f"globalThis.{name} = 0; {source}.connect('{signal}', () => void globalThis.{name}++)")


def is_white_undimmed(seen: Panel) -> bool:
    return seen.backlight > 0.88 * LEVEL and seen.level(GREY) < 1.08 * GREY / 255


def hangs() -> int:
    """How often the daemon has given the panel back because the Shell was too far behind."""
    return sh("journalctl --sync; journalctl -b -o cat _COMM=nitsd").count("is not answering")


def blue_comes_to(level: float) -> None:
    eventually(panel, lambda seen: abs(seen.level(GREY, 2) / level - 1) < 0.08)


class ExtensionTest(GnomeTest):
    def setUp(self) -> None:
        eventually(lambda: get("Devices").get("route"), lambda route: route == "nitsd-agent on GNOME")
        eventually(lambda: get("Degraded"), lambda reasons: "desktop" not in reasons)
        super().setUp()
        self.slider_comes_to(LEVEL)

    def tearDown(self) -> None:
        log = sh("journalctl -b -o cat _COMM=gnome-shell | grep -A 1 'JS ERROR\\|CRITICAL' | grep nitsd@", check=False)
        self.assertEqual(log, "", "the extension threw into the Shell")

    def slider_comes_to(self, raw: float) -> None:
        eventually(slider, lambda seen: abs(seen - raw) < 0.6)

    def check_the_slider_is_gnomes_own(self) -> None:
        eventually(panel, is_restored)
        self.slider_comes_to(LEVEL)
        drag(60)
        eventually(backlight, lambda raw: abs(raw - 60) <= 1)


class Essentials(ExtensionTest):
    def test_a_colour_tool_gets_true_colours(self) -> None:
        self.check_a_colour_tool_gets_true_colours()

    def test_a_dark_picture_is_dimmed_with_no_indicator_and_the_slider_stays(self) -> None:
        count("moves", f"{QUICK_SETTINGS}._brightness.quickSettingsItems[0].slider", "notify::value")
        self.dim()
        self.assertFalse(shell("Main.panel.statusArea.screenSharing.visible"))
        count("repaints", "global.stage", "after-paint")
        eventually(lambda: stays(lambda: (captures(), shell("repaints"))))
        self.show_white(True)
        eventually(panel, is_white_undimmed)
        self.assertEqual((shell("moves"), get("Brightness")), (0, 4 * LEVEL))

    def test_a_key_is_one_step_from_the_level_and_is_learned(self) -> None:
        level = round(self.follow_room(3000))
        put("Dimming", "s", "balanced")
        shows(4 * level)
        self.slider_comes_to(level)
        self.keyboard.tap(KEY_BRIGHTNESSUP)
        level_comes_to(level + 5, within=0.01)
        shows(4 * (level + 5))
        self.assertEqual(lessons(), [[3000, 4 * (level + 5)]])
        for _ in range(3):
            self.keyboard.tap(KEY_BRIGHTNESSDOWN)
        level_comes_to(level - 10, within=0.01)
        self.slider_comes_to(level - 10)

    def test_idle_dimming_is_a_shade(self) -> None:
        self.check_idle_dimming_is_a_shade()

    def test_all_is_given_back_when_the_agent_is_killed(self) -> None:
        self.dim()
        self.kill_agent()
        self.check_the_slider_is_gnomes_own()


class Details(ExtensionTest):
    def test_the_slider_follows_the_room_with_no_osd_and_a_drag_is_the_persons(self) -> None:
        count("osds", "Main.osdWindowManager._osdWindows[0]", "show")
        self.slider_comes_to(round(self.follow_room(30)))
        self.slider_comes_to(round(self.follow_room(3000)))
        self.assertEqual((shell("osds"), lessons()), (0, []))
        drag(90)
        eventually(lessons, lambda taught: taught == [[3000, 360]])
        eventually(backlight, lambda raw: raw == 90)

    def test_a_key_of_ones_own_can_show_the_osd(self) -> None:
        osd = "Main.osdWindowManager._osdWindows[0]"
        count("osds", osd, "show")
        at_seat("nitsctl down --osd")
        eventually(lambda: shell("osds"))
        eventually(lambda: 100 * shell(f"{osd}._level.value"), lambda shown: abs(shown - get("BrightnessPercent")) < 1)

    def test_lines_one_pixel_thin_are_picked_at_their_true_weight_and_never_blended(self) -> None:
        lines = [{"x": 133, "y": 0, "width": 1, "height": 9999}, {"x": 0, "y": 77, "width": 9999, "height": 1}]
        for line, colour in zip(lines, ("#ff4040", "#4040ff")):
            self.draw({**line, "style": f"background-color: {colour}"})
        counts = shell(f"""(async () => {{
            const {{Picker}} = await import('{EXTENSION}/picker.js');
            const pixels = imports.gi.NitsdPixels.read(new Picker(global.stage.peek_stage_views()[0]).pick()).toArray();
            const counts = {{}};
            for (let at = 0; at < pixels.length; at += 4) {{
                const colour = pixels.slice(at, at + 3).join();
                counts[colour] = (counts[colour] ?? 0) + 1;
            }}
            return counts;
        }})()""")
        self.assertEqual(set(counts), {"64,64,64", "255,64,64", "64,64,255"})
        width, height = shell("global.stage.get_size()")
        self.assertAlmostEqual(counts["255,64,64"], 2**15 / width, delta=5)
        self.assertAlmostEqual(counts["64,64,255"], 2**15 / height, delta=5)

    def draw(self, shape: dict[str, object]) -> None:
        shell(f"(globalThis.shapes ??= []).push(new imports.gi.St.Widget({json.dumps(shape)}))")
        shell("Main.uiGroup.add_child(shapes.at(-1))")
        self.addCleanup(shell, "shapes.pop().destroy()")

    def test_the_lock_screen_is_sampled(self) -> None:
        self.show_white(True)
        put("Dimming", "s", "balanced")
        eventually(lambda: stays(panel) and is_white_undimmed(panel()))
        connections = agent_log().count("extension has connected")
        # With no GDM the Shell makes no shield of its own.
        shield = "import('resource:///org/gnome/shell/ui/screenShield.js')"
        shell(f"{shield}.then(({{ScreenShield}}) => void (globalThis.shield = new ScreenShield()).lock(false))")
        self.addCleanup(shell, "shield.deactivate(false)")
        eventually(lambda: shell("Main.sessionMode.currentMode"), lambda mode: mode == "unlock-dialog")
        with self.keyboard.typing():
            eventually(panel, lambda seen: seen.backlight < 0.88 * LEVEL and seen.level(GREY) > 1.05 * GREY / 255)
        self.assertEqual(agent_log().count("extension has connected"), connections)
        self.assertFalse(shell(f"{switch('Dimming')}.visible"))

    def test_night_light_comes_and_goes_with_no_flash(self) -> None:
        self.dim()
        eventually(lambda: stays(panel))
        hangs_before, lifted = hangs(), panel().level(GREY, 0)
        with open("/tmp/luts", "w") as log:
            watch = subprocess.Popen(["bench", "watch"], stdout=log)
        self.addCleanup(watch.wait)
        self.addCleanup(watch.kill)
        eventually(Path("/tmp/luts").read_text)
        for setting in ("schedule-automatic false", "schedule-from 0", "schedule-to 24", "temperature 3000"):
            user(f"gsettings set {COLOUR} night-light-{setting}")
        self.addCleanup(user, f"gsettings set {COLOUR} night-light-enabled false")
        # How many steps a transition has depends on the machine's load, so there are several transitions.
        for enabled, blue in 3 * (("true", 0.43), ("false", 1)):
            user(f"gsettings set {COLOUR} night-light-enabled {enabled}")
            blue_comes_to(blue * lifted)
        seen = [Panel(**json.loads(line)) for line in Path("/tmp/luts").read_text().splitlines()]
        self.assertGreater(len(seen), 6)
        # Night light leaves red alone.
        flashes = [lut for lut in seen if abs(lut.level(GREY, 0) - lifted) > 0.02]
        if hangs() > hangs_before:
            # Then the lift may go, but only after the backlight has risen.
            least = 0.92 * LEVEL * (GREY / 255) ** GAMMA
            flashes = [lut for lut in flashes if lut.level(GREY, 0) > lifted or lut.light(GREY, 0) <= least]
        self.assertEqual(flashes, [])

    def test_quick_settings(self) -> None:
        automatic, dimming = switch("Auto Brightness"), switch("Dimming")
        shell(f"{QUICK_SETTINGS}.menu.toggle()")
        self.addCleanup(shell, f"{QUICK_SETTINGS}.menu.close()")
        eventually(lambda: shell(f"{automatic}.subtitle"), lambda text: text == "320 nits")
        user(f"gsettings set {POWER} ambient-enabled true")
        shell(f"{automatic}.emit('clicked', 1)")
        eventually(lambda: get("AutoBrightness") and shell(f"{automatic}.menu.isOpen"))
        shell(f"{automatic}.menu._getMenuItems().at(-1).activate(null)")
        eventually(lambda: user(f"gsettings get {POWER} ambient-enabled"), lambda value: value == "false")
        eventually(degraded, lambda reasons: "GNOME's own" not in reasons)

        sh("nitsctl auto off; nitsctl set 320; bench ac off")
        self.addCleanup(sh, "bench ac on")
        shell(f"{dimming}.emit('clicked', 1)")
        eventually(panel, lambda seen: seen.backlight < LEVEL)
        eventually(lambda: shell(f"{dimming}.subtitle") == f"Saving {round(100 - 100 * backlight() / LEVEL + 0.01)}%")
        shell(f"{dimming}.emit('clicked', 1)")
        eventually(panel, is_restored)

    def test_disabling_gives_all_back_and_doctor_names_the_command(self) -> None:
        self.dim()
        user("nitsctl gnome disable")
        self.addCleanup(user, "nitsctl gnome enable")
        eventually(lambda: user("nitsctl doctor"), lambda findings: "Run `nitsctl gnome enable`" in findings)
        self.assertIsNone(shell(f"{switch('Dimming')}?.title"))
        self.check_the_slider_is_gnomes_own()

    def test_the_level_stands_when_a_panel_that_was_off_at_login_comes_on(self) -> None:
        # The Shell would write this back as 54.
        raw = 55
        sh(f"nitsctl set {4 * raw}")
        self.addCleanup(plug, UNPLUGGED)
        plug(ON_OWN_BUS)
        eventually(lambda: "DP-1" in user("gdctl show"))
        user("gdctl set --logical-monitor --primary --monitor DP-1")
        eventually(degraded, lambda reasons: "not using the built-in" in reasons)
        connections = agent_log().count("extension has connected")
        user("sh -c 'nitsctl gnome disable; sleep 3; nitsctl gnome enable'")
        eventually(agent_log, lambda log: log.count("extension has connected") > connections)
        eventually(lambda: stays(panel))
        writes = panel().backlight_writes
        user("gdctl set --logical-monitor --primary --monitor eDP-1")
        self.slider_comes_to(raw)
        eventually(lambda: stays(panel))
        self.assertEqual((get("Brightness"), backlight(), panel().backlight_writes), (4 * raw, raw, writes))

    def test_all_is_given_back_when_the_daemon_is_killed(self) -> None:
        self.dim()
        self.addCleanup(sh, f"rm -r {DAEMON_DROP_IN.parent}; systemctl daemon-reload; systemctl start nitsd")
        DAEMON_DROP_IN.parent.mkdir()
        DAEMON_DROP_IN.write_text("[Service]\nRestart=no\n")
        sh("systemctl daemon-reload; systemctl kill --signal=KILL nitsd")
        self.check_the_slider_is_gnomes_own()
        self.assertFalse(shell(f"{switch('Dimming')}.visible"))

    def test_another_program_at_the_agents_socket_is_sent_nothing(self) -> None:
        user("systemctl --user stop nitsd-agent")
        self.addCleanup(user, "systemctl --user start nitsd-agent")
        order = json.dumps({"frames": {"connector": "eDP-1", "when": "now"}})
        Path("/tmp/listen.py").write_text(f"""
import contextlib, os, socket
os.chdir("/run/user/1000/nitsd")
server = socket.create_server("draft", family=socket.AF_UNIX)
server.settimeout(60)
with contextlib.suppress(FileNotFoundError):
    os.unlink("shell")
os.rename("draft", "shell")
caller, _ = server.accept()
heard = b""
with contextlib.suppress(ConnectionError):
    caller.sendall(b'{order}\\n')
    heard = caller.recv(100)
print(heard)
""")
        self.assertEqual(user("python3 /tmp/listen.py"), "b''")

    def test_a_feature_that_this_shell_cannot_have_is_off_and_says_so(self) -> None:
        self.dim()
        self.addCleanup(user, "systemctl --user restart nitsd-agent")
        shell("global.stage.paint_to_framebuffer = undefined")
        self.addCleanup(shell, "delete global.stage.paint_to_framebuffer")
        self.show_white(True)
        eventually(degraded, lambda reasons: "extension cannot sample the screen" in reasons)
        eventually(panel, is_restored)
        self.keyboard.tap(KEY_BRIGHTNESSUP)
        level_comes_to(LEVEL + 5, within=0.01)

    def test_zz_the_level_is_back_when_the_shell_is_killed_and_the_lut_with_the_next_shell(self) -> None:
        self.dim()
        sh("pkill -KILL --exact gnome-shell")
        eventually(backlight, lambda raw: raw == LEVEL)
        put("Dimming", "s", "off")
        sh("systemctl stop gnome-shell user@1000; bench start gnome-shell")
        eventually(panel, is_restored)
