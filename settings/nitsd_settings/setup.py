"""The set-up page: the steps that this desktop needs, and what nitsd can do on this machine."""

import json
from collections.abc import Callable

from gi.repository import Adw, Gtk

from . import system
from .check import Check
from .daemon import Daemon
from .dialogs import Sheet, tell
from .rows import ButtonRow, Row, group
from .words import _, reason

# Each step's title, what it is for, and its button.
STEPS = {
    "extension": (_("GNOME Shell Extension"), _("For dimming, rules for apps, and switches in Quick Settings"), _("_Enable")),
    "effect": (_("KWin Effect"), _("For dimming, tone, night light and rules for apps"), _("_Enable")),
    "take-over": (_("Automatic Brightness"), _("Switches the desktop’s own off, and nitsd’s on"), _("_Take Over")),
}
NOTES = {
    "done": _("Done"),
    "next-login": _("It starts when you next log in"),
    "extensions-off": _("Extensions are switched off. Allow them in the Extensions app."),
    "outdated": _("It must be built again, as KWin has been updated"),
}
ABILITIES = {
    "brightness": _("Set the brightness in nits"),
    "auto-brightness": _("Follow the room’s light"),
    "tone": _("Keep the picture readable, and warm at night"),
    "dimming": _("Save power on dark pictures"),
}


class StepRow(ButtonRow):
    def __init__(self, step: str, take: Callable[[list[str]], None]) -> None:
        self.title, self.purpose, self.action = STEPS[step]
        super().__init__(self.title, self.purpose, self.action, lambda: take([step] + ["--undo"] * self.is_taken))
        self.is_taken = False
        self.set_visible(False)

    def display(self, state: str | None) -> None:
        self.is_taken = state not in ("to-do", "outdated")
        self.set_visible(state is not None)
        self.explain(NOTES.get(state or "", self.purpose))
        self.relabel(_("Undo") if self.is_taken else self.action)
        (self.button.remove_css_class if self.is_taken else self.button.add_css_class)("suggested-action")


class AbilityRow(Row):
    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.icon = Gtk.Image()
        self.add_prefix(self.icon)

    def display(self, problem: str) -> None:
        self.explain(reason(problem))
        self.icon.set_from_icon_name("dialog-warning-symbolic" if problem else "object-select-symbolic")
        self.icon.set_css_classes(["warning" if problem else "success"])
        self.icon.update_property([Gtk.AccessibleProperty.LABEL], [_("Not now") if problem else _("Works")])


class SetupWindow(Sheet):
    def __init__(self, parent: Gtk.Window, daemon: Daemon) -> None:
        page = Adw.PreferencesPage(vexpand=True)
        super().__init__(parent, _("Set Up"), page)
        self.daemon = daemon
        self.is_working = False
        self.start = ButtonRow(_("Brightness Service"), _("It is not running"), _("_Start"), lambda: system.start_daemon(self.fail))
        self.steps = {step: StepRow(step, self.run) for step in STEPS}
        self.check = ButtonRow(_("Hardware Check"), _("A few questions, in about two minutes"), _("_Check"), lambda: Check(self, daemon).start())
        about = _("Nothing is changed until you press its button, and any change to the desktop can be undone.")
        self.spinner = Gtk.Spinner(valign=Gtk.Align.CENTER, tooltip_text=_("Working…"), visible=False, spinning=True)
        steps = group(_("Steps"), self.start, *self.steps.values(), self.check, description=about)
        steps.set_header_suffix(self.spinner)
        self.abilities = {key: AbilityRow(title) for key, title in ABILITIES.items()}
        self.machine = group(_("What nitsd Can Do Here"), *self.abilities.values())
        page.add(steps)
        page.add(self.machine)
        self.refresh()

    def fail(self, why: str) -> None:
        tell(self, _("Step Failed"), why)

    def run(self, arguments: list[str]) -> None:
        """With no arguments it only lists the steps."""

        def listed(states: str) -> None:
            self.is_working = False
            self.spinner.set_visible(False)
            for step, row in self.steps.items():
                row.display(json.loads(states).get(step))

        def failed(why: str) -> None:
            self.is_working = False
            self.spinner.set_visible(False)
            self.fail(why)

        if not self.is_working:
            self.is_working = True
            self.spinner.set_visible(True)
            system.nitsctl(["setup", "--json", *arguments], listed, failed)

    def refresh(self) -> None:
        is_running = self.daemon.get("Degraded") is not None
        self.start.set_visible(not is_running)
        self.machine.set_visible(is_running)
        self.check.set_visible(is_running and bool(self.daemon.get("Connector")))
        for key, row in self.abilities.items() if is_running else ():
            row.display(self.daemon.get("Degraded", self.daemon.screens()[0]).get(key, ""))
