"""The page of night light, and of what tells night from day."""

import time

from gi.repository import Adw, GLib, Gtk

from .controls import MIREDS, SliderRow, TimeRow
from .daemon import PANEL, Daemon
from .dialogs import Choice, Chooser
from .rows import ChoiceRow, LinkRow, SwitchRow, group
from .words import _, reason

MILDEST, WARMEST = 6000, 1700
BY_TIME = {"sun": _("Sunset to Sunrise"), "clock": _("Set Times")}


def choose_city(parent: Gtk.Window, daemon: Daemon) -> None:
    def search(text: str) -> None:
        def found(cities: list[str]) -> None:
            chooser.offer(Choice(city, *city.split(", ", 1)) for city in cities)

        if text:
            daemon.call("FindCities", GLib.Variant("(s)", (text,)), PANEL, found, lambda _why: found([]))
        else:
            chooser.offer([Choice("", _("By Time Zone"), _("Or type the name of a large city near you"))])

    chooser = Chooser(parent, _("Location"), _("Search cities"), search, lambda city: daemon.put_schedule(city=city))
    search("")
    chooser.present()


def kelvin_text(kelvin: float) -> str:
    return _("{kelvin} K").format(kelvin=round(kelvin / 50) * 50)


class NightPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        self.enabled = SwitchRow(_("Night Light"), "", self.enable)
        self.schedule = ChoiceRow(_("Schedule"), BY_TIME | {"off": _("Always")}, self.choose)
        self.now = SwitchRow(_("On Now"), _("Until the schedule next turns"), self.switch)
        self.warmth = SliderRow(_("Warmth"), kelvin_text, self.set_warmth, MIREDS, ends=(_("Less Warm"), _("More Warm")))
        self.room_white = SwitchRow(_("Match White to the Room"), "", lambda on: daemon.put("RoomWhite", "b", on))
        self.without_sensor = ChoiceRow(
            _("Brightness Without a Sensor"), {"off": _("By Hand")} | BY_TIME, lambda kind: daemon.put_schedule(without_sensor=kind)
        )
        self.times = {
            "from": TimeRow(_("Night Starts"), lambda time: self.set_time("from", time)),
            "until": TimeRow(_("Night Ends"), lambda time: self.set_time("until", time)),
        }
        self.place = LinkRow(_("Location"), "", lambda: choose_city(self.get_root(), daemon))
        self.day = group(_("Night and Day"), self.place, *self.times.values(), self.without_sensor)
        for box in (group("", self.enabled, self.schedule, self.now, self.warmth), self.day, group("", self.room_white)):
            self.add(box)

    def switch(self, is_on: bool) -> None:
        self.daemon.change("SwitchNightLight", GLib.Variant("(s)", ("on" if is_on else "off",)))

    def enable(self, is_on: bool) -> None:
        if is_on:
            self.daemon.change("SwitchNightLight", GLib.Variant("(s)", ("auto",)))
        else:
            self.daemon.put_schedule(lambda: self.switch(False), night_light="off")

    def choose(self, kind: str) -> None:
        self.daemon.put_schedule(lambda: self.switch(True) if kind == "off" else None, night_light=kind)

    def set_warmth(self, kelvin: float) -> None:
        is_always_on = self.schedule.value() == "off"
        self.daemon.put_schedule(lambda: self.switch(True) if is_always_on else None, temperature=round(kelvin / 50) * 50)

    def set_time(self, key: str, time: str) -> None:
        if any(row.shown == time for row in self.times.values()):
            self.daemon.on_error(_("Night cannot start and end at the same time."))
        else:
            self.daemon.put_schedule(**{key: time})

    def describe_place(self) -> str:
        sun, schedule = self.daemon.get("Sun"), self.daemon.get("Schedule")
        if not sun:
            return reason(self.daemon.get("Degraded").get("place", ""))
        place = sun["city"] or f"{schedule.get('latitude', 0):g}°, {schedule.get('longitude', 0):g}°"
        times = {event: time.strftime("%H:%M", time.localtime(sun[event])) for event in ("set", "rise") if event in sun}
        return _("{place}: sunset at {set}, sunrise at {rise}").format(place=place, **times) if times else place

    def refresh(self) -> None:
        get, schedule = self.daemon.get, self.daemon.get("Schedule")
        is_scheduled = schedule["night_light"] != "off"
        is_enabled = is_scheduled or get("NightLight")
        self.enabled.display(is_enabled)
        problem = get("Degraded", self.daemon.screens()[0]).get("night-light", "")
        is_paused = is_enabled and any(hold[0] in ("night-light", "all") for hold in get("Holds"))
        self.enabled.explain(_("Paused") if is_paused else reason(problem) or _("Makes the screen warmer in the evening"))
        self.schedule.display(schedule["night_light"] if is_enabled else "sun")
        self.now.display(get("NightLight"))
        self.now.set_visible(is_scheduled)
        kelvin = get("Temperature") if is_enabled and not is_scheduled else schedule["temperature"]
        self.warmth.display(kelvin, MILDEST, WARMEST)
        for row in (self.schedule, self.warmth):
            row.set_sensitive(is_enabled)

        colour = get("AmbientTemperature")
        about = _("Follows the colour of the room’s light, if the sensor reports it")
        seen = _("The room’s light is at {kelvin} K").format(kelvin=colour) if colour else about
        self.room_white.display(get("RoomWhite"))
        self.room_white.explain(reason(get("Degraded").get("room-white", "")) or seen)

        kinds = (schedule["night_light"], schedule["without_sensor"])
        self.without_sensor.display(schedule["without_sensor"])
        # With the lid shut, a monitor has no sensor either.
        has_monitor = any(path != PANEL for path in self.daemon.screens())
        is_doubted = get("Problems").get("auto-brightness", [""])[0] == "sensor-unproven"
        lacks_sensor = "sensor" not in get("Devices") or has_monitor or is_doubted or schedule["without_sensor"] != "off"
        self.without_sensor.set_visible(lacks_sensor)
        for key, time_row in self.times.items():
            time_row.display(schedule[key])
            time_row.set_visible("clock" in kinds or "place" in get("Degraded"))
        self.place.explain(self.describe_place())
        self.place.set_visible("sun" in kinds)
        self.day.set_visible(lacks_sensor or is_scheduled)
