"""A button that shows the untouched picture for as long as it is held."""

from gi.repository import Gdk, GLib, Gtk

from .daemon import PANEL, Daemon
from .rows import Row
from .words import _

PAUSED = ("dimming", "tone", "night-light", "glare")
KEYS = (Gdk.KEY_space, Gdk.KEY_Return, Gdk.KEY_KP_Enter)


class CompareRow(Row):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(_("Untouched Picture"), _("Press and hold to see the screen without nitsd’s changes"))
        self.daemon = daemon
        # One list for each press, as a cookie may arrive after its press has ended.
        self.cookies: list[int] | None = None
        self.is_key_down = False
        self.button = Gtk.Button(label=_("Compare"))
        self.button.connect("state-flags-changed", self.follow)
        keys = Gtk.EventControllerKey(propagation_phase=Gtk.PropagationPhase.CAPTURE)
        keys.connect("key-pressed", lambda _keys, key, *_details: self.hear_key(key, True))
        keys.connect("key-released", lambda _keys, key, *_details: self.hear_key(key, False))
        self.button.add_controller(keys)
        self.hold(self.button, f"{self.button.get_label()}: {self.name}")

    def hear_key(self, key: int, is_down: bool) -> bool:
        if key in KEYS:
            self.is_key_down = is_down
            self.follow()
        return key in KEYS

    def follow(self, *_details: object) -> None:
        flags = self.button.get_state_flags()
        # The key's release goes to whatever has the focus by then.
        self.is_key_down &= bool(flags & Gtk.StateFlags.FOCUSED) and not flags & Gtk.StateFlags.BACKDROP
        is_pressed = self.is_key_down or bool(flags & Gtk.StateFlags.ACTIVE)
        if is_pressed and self.cookies is None:
            self.cookies = []
            for what in PAUSED:
                self.pause(what, self.cookies)
        elif not is_pressed and self.cookies is not None:
            for cookie in self.cookies:
                self.release(cookie)
            self.cookies = None

    def pause(self, what: str, press: list[int]) -> None:
        def taken(cookie: int) -> None:
            if press is self.cookies:
                press.append(cookie)
            else:
                self.release(cookie)

        def refused(why: str) -> None:
            if what == PAUSED[0]:
                self.daemon.on_error(why)

        self.daemon.call("Hold", GLib.Variant("(ss)", (what, self.name)), PANEL, taken, refused)

    def release(self, cookie: int) -> None:
        self.daemon.call("Release", GLib.Variant("(u)", (cookie,)), otherwise=lambda _why: None)
