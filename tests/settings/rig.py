"""The real app and the real daemon, seen as a screen reader sees them and worked by keys alone."""

import os
import re
import shutil
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gi

gi.require_version("Atspi", "2.0")
from gi.repository import Atspi, Gio, GLib

TOP = Path(__file__).resolve().parents[2]
PROGRAMS = Path(os.environ["PROGRAMS"])
NAME, PANEL, MONITOR = "org.nitsd.Daemon1", "/org/nitsd/display/auto", "/org/nitsd/display/DP_1"
BUS = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def eventually(read: Callable[[], Any], holds: Callable[[Any], object] = bool) -> Any:
    deadline = time.monotonic() + 40
    while True:
        while GLib.MainContext.default().iteration(False):
            pass
        try:
            if holds(value := read()):
                return value
        except GLib.Error as error:
            value = error
        if time.monotonic() > deadline:
            raise AssertionError(f"still {value!r}")
        time.sleep(0.05)


def press(*keys: str) -> None:
    subprocess.run(["xdotool", "key", *keys], check=True)


def write(text: str) -> None:
    subprocess.run(["xdotool", "type", "--", text], check=True)


def shown(node: Atspi.Accessible | None = None) -> Iterator[Atspi.Accessible]:
    node = node or Atspi.get_desktop(0)
    node.clear_cache()
    yield node
    for child in filter(None, map(node.get_child_at_index, range(node.get_child_count()))):
        yield from shown(child)


def words() -> str:
    return "\n".join(name for node in shown() if (name := node.get_name()) and name[:3] not in ("Gtk", "Adw"))


class AppTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "bus.conf").write_text(BUS.format(self.folder / "bus"))
        (self.folder / "config.toml").touch()
        (self.folder / "gtk-4.0").mkdir()
        (self.folder / "gtk-4.0/settings.ini").write_text("[Settings]\ngtk-font-name=Cantarell 11\ngtk-decoration-layout=:close\n")
        address = f"unix:path={self.folder}/bus"
        self.environment = os.environ | {
            "DBUS_SYSTEM_BUS_ADDRESS": address,
            **{f"XDG_{kind}": str(self.folder) for kind in ("CONFIG_HOME", "DATA_HOME", "STATE_HOME")},
            "GDK_BACKEND": "x11",
            "GSK_RENDERER": "cairo",
            "GTK_USE_PORTAL": "0",
            "ADW_DISABLE_PORTAL": "1",
        }
        self.start("bus.log", "dbus-daemon", "--nofork", f"--config-file={self.folder}/bus.conf")
        flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
        self.bus = eventually(lambda: Gio.DBusConnection.new_for_address_sync(address, flags, None, None))
        self.addCleanup(self.bus.close_sync)
        self.focused = ""
        listener = Atspi.EventListener.new(self.hear_focus)
        listener.register("object:state-changed:focused")
        self.addCleanup(listener.deregister, "object:state-changed:focused")

    def hear_focus(self, event: Atspi.Event) -> None:
        if event.detail1:
            self.focused = event.source.get_name()

    def start(self, log: str, *command: object, stdin: int | None = None) -> subprocess.Popen[bytes]:
        with (self.folder / log).open("a") as file:
            process = subprocess.Popen(list(map(str, command)), env=self.environment, stdin=stdin, stdout=file, stderr=file)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        return process

    def start_daemon(self, *options: object) -> None:
        places = ["--config", self.folder / "config.toml", "--state-dir", self.folder / "state"]
        self.daemon = self.start("daemon.log", PROGRAMS / "nitsd", "--simulate", *places, *options)
        eventually(lambda: self.get("Brightness"))

    def stop_daemon(self) -> None:
        self.daemon.terminate()
        self.daemon.wait()

    def start_orca(self) -> None:
        """Its log tells what it says, and comes line by line only on a terminal. It is kept off any speech server."""
        near, far = os.openpty()
        for end in near, far:
            self.addCleanup(os.close, end)
        self.start("speech.log", "cat", stdin=near)
        silent = ["env", f"SPEECHD_ADDRESS=unix_socket:{self.folder}/speech", "SPEECHD_CMD=/bin/false"]
        orca = self.start("orca.log", *silent, "orca", "--user-prefs", self.folder, "--debug-file", os.ttyname(far))
        self.addCleanup(orca.kill)
        self.hear("Screen reader on")

    def start_sway(self) -> None:
        """What is started from now on is its client."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "config").write_text("xwayland disable\n")
        # sway refuses to run as root.
        become = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] * (os.getuid() == 0)
        if become:
            shutil.chown(folder, "nobody")
        headless = ["WLR_BACKENDS=headless", "WLR_RENDERER=pixman", "WLR_HEADLESS_OUTPUTS=1", f"XDG_RUNTIME_DIR={folder}"]
        self.start("sway.log", *become, "env", "-i", *headless, "/usr/bin/sway", "--config", folder / "config")
        eventually((folder / "wayland-1").exists)
        self.environment |= {"GDK_BACKEND": "wayland", "WAYLAND_DISPLAY": "wayland-1", "XDG_RUNTIME_DIR": str(folder)}

    def spoken(self) -> list[str]:
        return re.findall("SPEECH OUTPUT: '(.*?)'", (self.folder / "speech.log").read_text(errors="replace"))

    def hear(self, phrase: str) -> None:
        eventually(self.spoken, lambda said: phrase in " ".join(said))

    def start_agent(self) -> None:
        self.start("agent.log", "env", f"XDG_RUNTIME_DIR={self.folder}", PROGRAMS / "nitsd-agent", "--socket", self.folder / "none")

    def stand_in(self, bus: Gio.DBusConnection, name: str, path: str, interface: str, methods: dict[str, list[str]]) -> list[Any]:
        """A service whose methods take these types and answer nothing. The list fills with the calls."""
        calls: list[Any] = []

        def called(*details: Any) -> None:
            calls.append((details[4], *details[5].unpack()))
            details[6].return_value(None)

        arguments = {method: "".join(f"<arg type='{kind}'/>" for kind in kinds) for method, kinds in methods.items()}
        members = "".join(f"<method name='{method}'>{listed}</method>" for method, listed in arguments.items())
        node = Gio.DBusNodeInfo.new_for_xml(f"<node><interface name='{interface}'>{members}</interface></node>")
        self.addCleanup(bus.unregister_object, bus.register_object(path, node.interfaces[0], called))
        self.addCleanup(Gio.bus_unown_name, Gio.bus_own_name_on_connection(bus, name, Gio.BusNameOwnerFlags.NONE))
        return calls

    def stand_in_for_systemd(self, bus: Gio.DBusConnection) -> list[Any]:
        methods = {"RestartUnit": ["s", "s"], "EnableUnitFiles": ["as", "b", "b"]}
        return self.stand_in(bus, "org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager", methods)

    def open_app(self, program: Path = TOP / "settings/nitsd-settings", title: str = "^Brightness$") -> None:
        self.addCleanup(lambda: self.assertNotRegex((self.folder / "app.log").read_text(), "Traceback|CRITICAL|Gtk-WARNING.*(markup|allocat|measur)"))
        self.app = self.start("app.log", program)
        self.turn_to(title)

    def turn_to(self, title: str) -> None:
        """Xvfb has no window manager to give a window the keyboard."""
        search = ["xdotool", "search", "--sync", "--onlyvisible", "--name", title]
        self.window = subprocess.run(search, check=True, capture_output=True, text=True, timeout=60).stdout.split()[-1]
        subprocess.run(["xdotool", "windowfocus", "--sync", self.window], check=True)

    def call(self, path: str, interface: str, method: str, signature: str = "", *arguments: object) -> Any:
        body = GLib.Variant(f"({signature})", arguments)
        return self.bus.call_sync(NAME, path, interface, method, body, None, Gio.DBusCallFlags.NONE, -1).unpack()

    def get(self, name: str, path: str = PANEL) -> Any:
        return self.call(path, "org.freedesktop.DBus.Properties", "Get", "ss", "org.nitsd.Display1", name)[0]

    def simulate(self, method: str, signature: str = "", *arguments: object) -> Any:
        return self.call("/org/nitsd", "org.nitsd.Simulator1", method, signature, *arguments)

    def ctl(self, line: str) -> str:
        command = [str(PROGRAMS / "nitsctl"), *line.split()]
        return subprocess.run(command, env=self.environment, check=True, capture_output=True, text=True).stdout

    def wait_for(self, name: str, value: object, path: str = PANEL) -> None:
        eventually(lambda: self.get(name, path), lambda found: found == value)

    def read(self, text: str) -> None:
        eventually(words, lambda found: text in found)

    def tab_to(self, name: str) -> None:
        self.read(name)
        passed: list[str] = []
        for _ in range(40):
            if self.focused.startswith(name):
                return
            self.focused = "?"
            press("Tab")
            passed.append(eventually(lambda: (self.focused, passed), lambda seen: seen[0] != "?")[0])
        self.fail(f"Tab does not reach {name!r}: {passed}")

    def use(self, name: str) -> None:
        self.tab_to(name)
        press("space")

    def dismiss(self, heading: str, notice: str) -> None:
        self.read(notice)
        self.turn_to(f"^{heading}$")
        press("Escape")
        eventually(words, lambda found: notice not in found)
        self.turn_to("^Brightness$")

    def choose(self, name: str, index: int) -> None:
        self.tab_to(name)
        press("space")
        time.sleep(0.5)
        press("Home", *["Down"] * index, "Return")
        time.sleep(0.5)

    def type_into(self, name: str, text: str) -> None:
        self.tab_to(name)
        press("ctrl+a")
        write(text)
        press("Return")

    def search(self, title: str, text: str, result: str) -> None:
        """Takes the first result in a chooser."""
        self.turn_to(f"^{title}$")
        write(text)
        self.read(result)
        self.photograph(title)
        press("Return")
        self.turn_to("^Brightness$")

    def photograph(self, name: str) -> None:
        if folder := os.environ.get("SCREENSHOTS"):
            time.sleep(0.8)
            subprocess.run(["import", "-window", self.window, f"{folder}/{name}.png"], check=True)
