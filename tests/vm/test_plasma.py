"""Real KWin on OpenGL, with PowerDevil and the installed effect."""

import json
import re
import shutil
import subprocess
import time
from itertools import pairwise
from pathlib import Path

from desktop import GREY, LEVEL, backlight, captures, degraded, user
from input_device import KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP
from laptop import eventually, get, lessons, panel, put, sh, stays
from plasma import (
    PLUGIN,
    PlasmaTest,
    counting_osds,
    counting_saves,
    drag,
    effects,
    glass,
    is_effect_active,
    kscreen_doctor,
    kwin_pid,
    settles_at,
    slider,
)

AGENT = Path("/usr/bin/nitsd-agent")
# Listens in the agent's place, sends its argument, and prints how many bytes it got and whether KWin hung up.
STAND_IN = """
import os, socket, sys
os.chdir("/run/user/1000/nitsd")
listener = socket.socket(socket.AF_UNIX)
listener.bind("draft"), listener.listen(), os.rename("draft", "kwin")
effect, heard = listener.accept()[0], b""
effect.settimeout(8)
try:
    effect.sendall(sys.argv[1].encode() + b"\\n")
    while more := effect.recv(1 << 20):
        heard += more
    print(len(heard), "closed")
except TimeoutError:
    print(len(heard), "open")
except ConnectionError:
    print(len(heard), "closed")
"""


class Brightness(PlasmaTest):
    """What must hold whoever is KWin's brightness device."""

    def check_dimming_and_the_slider(self) -> None:
        with counting_saves() as saves:
            self.dim_glass()
            self.assertEqual((round(slider()), get("Brightness"), saves()), (LEVEL, 4 * LEVEL, 0))
        self.show_white(True)
        eventually(glass, lambda seen: seen.backlight > 0.88 * LEVEL and min(seen.codes) > 254)
        self.show_white(False)
        eventually(glass, lambda seen: seen.is_dimmed)
        self.assertEqual(round(slider()), LEVEL)

    def check_keys_and_the_room(self, most_saves: int) -> None:
        sh("bench lux 3000")
        with counting_osds() as osds, counting_saves() as saves:
            put("AutoBrightness", "b", "true")
            level = round(eventually(lambda: get("Brightness") / 4, lambda level: 40 < level < 70))
            settles_at(level)
            self.assertEqual((osds(), lessons()), (0, []))
            self.assertIn(saves(), range(1, most_saves + 1))
            put("Dimming", "s", "balanced")
            eventually(backlight, lambda raw: raw < 0.6 * level)
            self.keyboard.tap(KEY_BRIGHTNESSUP)
            brighter = eventually(lambda: get("Brightness") / 4, lambda now: abs(now - level) > 1)
            self.assertTrue(level + 2 < brighter < level + 8, (level, brighter))
            eventually(osds)
        self.assertEqual(lessons(), [[3000, 4 * brighter]])
        eventually(backlight, lambda raw: raw < 0.6 * level)
        self.keyboard.tap(KEY_BRIGHTNESSDOWN)
        eventually(lambda: get("Brightness") / 4, lambda darker: brighter - 8 < darker < brighter - 2)

    def check_idle_dimming_is_a_shade(self) -> None:
        sh("bench lux 3000")
        put("AutoBrightness", "b", "true")
        level = round(eventually(lambda: get("Brightness") / 4, lambda level: 40 < level < 70))
        settles_at(level)
        self.addCleanup(self.configure_idle_dimming, None)
        self.configure_idle_dimming(10)
        eventually(lambda: (backlight() / level, get("Shade")), lambda seen: all(0.29 < it < 0.33 for it in seen))
        self.assertEqual((round(get("Brightness") / 4), round(slider()), lessons()), (level, level, []))
        with self.keyboard.typing():
            settles_at(level)
            self.assertEqual((get("Shade"), lessons()), (1, []))

    def check_a_long_fade(self, most_saves: int) -> None:
        with counting_saves() as saves:
            sh("nitsctl set 120 --fade 30000")
            seen = [backlight()]
            while seen[-1] != 30 and len(seen) < 1000:
                time.sleep(0.1)
                seen.append(backlight())
            settles_at(30)
            self.assertIn(saves(), range(1, most_saves + 1))
        self.assertGreater(len(set(seen)), 12, seen)
        self.assertLessEqual(max(after - before for before, after in pairwise(seen)), 3, seen)

    def check_hdr_content_gets_its_headroom(self) -> None:
        sh("nitsctl set 120")
        settles_at(30)
        put("Dimming", "s", "balanced")
        eventually(backlight, lambda raw: raw < 20)
        with self.keyboard.typing():
            self.show("film", "128 hdr")
            eventually(degraded, lambda reasons: "HDR content" in reasons)
            eventually(backlight, lambda raw: raw > 35)
            self.assertEqual((get("Brightness"), round(slider())), (120, 30))
            sh("systemctl stop film")
            eventually(lambda: (backlight(), degraded()), lambda seen: seen[0] < 20 and "HDR" not in seen[1], 200)
        self.assertEqual((get("Brightness"), round(slider())), (120, 30))

    def check_another_tools_write_moves_the_slider(self) -> None:
        with self.keyboard.typing():
            sh("brightnessctl --quiet set 40")
            settles_at(40)
            drag(55)
            settles_at(55)
        self.assertTrue(stays(backlight))


class AsKWinsDevice(Brightness):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.become_the_device()

    @staticmethod
    def become_the_device() -> None:
        if int(sh("pgrep --uid user --oldest nitsd-agent")) > int(sh("pgrep --uid user org_kde_powerde")):
            eventually(lambda: get("Devices"), lambda devices: "KDE" in str(devices))
            user("systemctl --user restart plasma-powerdevil")

    def setUp(self) -> None:
        self.become_the_device()
        super().setUp()


class Essentials(AsKWinsDevice):
    def test_a_colour_tool_gets_true_colours(self) -> None:
        self.check_a_colour_tool_gets_true_colours(is_saving=lambda: glass().is_dimmed, is_true=lambda: glass().is_untouched)

    def test_a_dark_picture_is_dimmed_and_the_slider_stays_put(self) -> None:
        self.check_dimming_and_the_slider()

    def test_idle_dimming_is_a_shade(self) -> None:
        self.check_idle_dimming_is_a_shade()

    def test_sunlight_lifts_the_shadows(self) -> None:
        self.assertFalse(is_effect_active())
        sh("bench lux 30000; nitsctl tone ambient")
        eventually(glass, lambda seen: seen.backlight == LEVEL and min(seen.codes) > GREY + 8)
        self.assertTrue(is_effect_active())
        sh("nitsctl tone off")
        eventually(lambda: glass().is_untouched and not is_effect_active())

    def test_without_the_effect_brightness_works_and_the_reason_is_shown(self) -> None:
        self.dim_glass()
        built = PLUGIN.read_bytes()
        self.addCleanup(effects, "load")
        self.addCleanup(PLUGIN.write_bytes, built)
        PLUGIN.unlink()
        effects("unload")
        eventually(degraded, lambda reasons: "KWin effect is not" in reasons)
        eventually(glass, lambda seen: seen.is_untouched)
        self.assertIn("Run `nitsctl setup effect`", sh("nitsctl doctor", check=False))
        sh("nitsctl set 200")
        settles_at(50)
        drag(70)
        settles_at(70)

    def test_zz_killing_the_agent_gives_everything_back(self) -> None:
        self.dim_glass()
        self.kill_agent()
        eventually(lambda: glass().is_untouched and not is_effect_active())
        # KWin's own fade goes on only while something is drawn.
        self.show("caret", f"{GREY} caret")
        drag(50)
        eventually(backlight, lambda raw: raw == 50)


class Details(AsKWinsDevice):
    def test_a_long_fade_is_saved_once(self) -> None:
        self.check_a_long_fade(most_saves=1)

    def test_keys_count_from_the_level_and_the_slider_follows_the_room(self) -> None:
        self.check_keys_and_the_room(most_saves=2)

    def test_another_tools_write_moves_the_slider(self) -> None:
        self.check_another_tools_write_moves_the_slider()

    def test_hdr_content_gets_its_headroom(self) -> None:
        self.check_hdr_content_gets_its_headroom()

    def test_a_still_picture_is_left_to_rest_and_small_damage_gets_the_lut_once(self) -> None:
        self.dim_glass()
        eventually(lambda: stays(lambda: (captures(), panel().backlight_writes), 5))
        self.show("caret", f"{GREY} caret")
        before = captures()
        eventually(captures, lambda count: count > before + 15)
        eventually(glass, lambda seen: seen.is_dimmed and max(seen.codes) - min(seen.codes) < 1.1)

    def test_a_rotated_and_scaled_panel_is_covered_and_a_blanked_one_comes_back(self) -> None:
        self.dim_glass()
        self.addCleanup(kscreen_doctor, "output.eDP-1.rotation.none output.eDP-1.scale.1")
        kscreen_doctor("output.eDP-1.rotation.left output.eDP-1.scale.1.25")
        self.show("caret", f"{GREY} caret")
        eventually(lambda: glass().is_dimmed and stays(glass))
        kscreen_doctor("--dpms off")
        eventually(Path("/sys/class/drm/card0-eDP-1/dpms").read_text, lambda state: "Off" in state)
        with self.keyboard.typing():
            eventually(Path("/sys/class/drm/card0-eDP-1/dpms").read_text, lambda state: "On" in state)
            eventually(glass, lambda seen: seen.is_dimmed)

    def test_an_effect_for_another_kwin_is_explained(self) -> None:
        built = PLUGIN.read_bytes()
        self.addCleanup(user, "systemctl --user restart nitsd-agent")
        self.addCleanup(sh, "systemctl stop plasma; bench start plasma; systemd-run --quiet --collect --unit=dark "
                        f"/rig/bench as-user /rig/show {GREY}")
        self.addCleanup(PLUGIN.write_bytes, built)
        self.addCleanup(PLUGIN.unlink)
        sh("systemctl stop plasma dark")
        PLUGIN.write_bytes(re.sub(rb"(EffectPluginFactory)6", rb"\g<1>5", built))
        sh("bench start plasma")
        put("Dimming", "s", "balanced")
        eventually(degraded, lambda reasons: "was built for another KWin" in reasons)
        self.assertRegex(user("nitsctl setup"), "effect +outdated")
        settles_at(LEVEL)

    def test_zz_only_the_agent_gets_frames_and_no_order_harms_kwin(self) -> None:
        def answer(program: str, order: object) -> list[str]:
            line = order if isinstance(order, str) else json.dumps(order)
            command = ["bench", "as-user", "env", "PYTHONHOME=/usr", program, "-c", STAND_IN, line]
            return subprocess.check_output(command, text=True, timeout=100).split()

        kwin, frames = kwin_pid(), {"frames": {"connector": "eDP-1", "when": "now"}}
        self.kill_agent()
        self.assertEqual(answer("python3", frames), ["0", "closed"])
        AGENT.rename("/usr/bin/real-agent")
        self.addCleanup(Path("/usr/bin/real-agent").rename, AGENT)
        shutil.copy("/usr/bin/python3", AGENT)
        self.assertGreater(int(answer(str(AGENT), frames)[0]), 1 << 17)
        tables = [[], [0] * 767, [0] * 769, [65536] * 768, [-1] * 768, [0.5] * 768, ["0"] * 768, 7]
        orders: list[object] = [{"curve": {"connector": "eDP-1", "serial": 1, "table": table}} for table in tables]
        for order in [*orders, {"frames": 1}, {"ping": 2**40}, "[" * 9000, "x" * 40000]:
            self.assertEqual(answer(str(AGENT), order)[1], "closed", str(order)[:80])
        for order in [{"curve": {"connector": "none", "serial": 1, "table": [0] * 768}}, {"newer": 1}]:
            self.assertEqual(answer(str(AGENT), order)[1], "open", str(order)[:80])
        self.assertEqual((kwin_pid(), glass().is_untouched), (kwin, True))


class BehindPowerDevil(Brightness):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        user("systemctl --user restart nitsd-agent")

    def test_a_dark_picture_is_dimmed_and_the_slider_stays_put(self) -> None:
        self.check_dimming_and_the_slider()

    def test_keys_count_from_the_level_and_the_slider_follows_the_room(self) -> None:
        self.check_keys_and_the_room(most_saves=6)

    def test_idle_dimming_is_a_shade(self) -> None:
        self.check_idle_dimming_is_a_shade()

    def test_a_fade_on_a_still_screen_does_not_go_on_later_as_a_choice(self) -> None:
        sh("nitsctl set 60")
        settles_at(15)
        time.sleep(8)
        with self.keyboard.typing():
            writes = panel().backlight_writes
            self.show("caret", f"{GREY} caret")
            time.sleep(10)
        self.assertEqual((panel().backlight_writes, get("Brightness")), (writes, 60))

    def test_a_long_fade_is_saved_in_stages(self) -> None:
        self.check_a_long_fade(most_saves=14)

    def test_another_tools_write_moves_the_slider(self) -> None:
        self.check_another_tools_write_moves_the_slider()

    def test_hdr_content_gets_its_headroom(self) -> None:
        self.check_hdr_content_gets_its_headroom()
