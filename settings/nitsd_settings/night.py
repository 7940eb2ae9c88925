"""The page of night light, and of what tells night from day."""

import re

from gi.repository import Adw

from .daemon import PANEL, Daemon
from .rows import ChoiceRow, Row, SliderRow, SwitchRow, TextRow, group, sentence

WARMEST, NEUTRAL = 1700, 6500
BY_TIME = {"clock": "By the clock", "sun": "By the sun"}


def parse_place(text: str) -> tuple[float, float] | None:
    """Latitude and longitude, as maps give them: "38.7, -9.1", "38,7 -9,1" or "38.7° N 9.1° W"."""
    degrees = r"([-+]?\d+(?:[.,]\d+)?)\s*°?\s*"
    found = re.fullmatch(rf"{degrees}([NS]?)[\s,;/]+{degrees}([EW]?)", text.strip().upper().replace("\N{MINUS SIGN}", "-"))
    if not found:
        return None
    north, east = (float(found[at].replace(",", ".")) * (-1 if found[at + 1] in ("S", "W") else 1) for at in (1, 3))
    return north, east


class NightPage(Adw.PreferencesPage):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__()
        self.daemon = daemon
        # The choices of the sun that wait for a place to be typed.
        self.waiting: set[str] = set()
        self.schedule = ChoiceRow("Schedule", {"off": "By hand"} | BY_TIME, lambda kind: self.choose("night_light", kind))
        self.warmth = SliderRow("Colour temperature", "{:.0f} K".format, self.set_warmth)
        self.now = Row("Now")
        self.room_white = SwitchRow("Match white to the room", "", lambda on: daemon.put("RoomWhite", "b", on))
        self.without_sensor = ChoiceRow(
            "Brightness without a sensor", {"off": "By hand"} | BY_TIME, lambda kind: self.choose("without_sensor", kind)
        )
        self.times = {
            "from": TextRow("Night starts", "", lambda time: daemon.put_schedule(**{"from": time})),
            "until": TextRow("Night ends", "", lambda time: daemon.put_schedule(until=time)),
        }
        self.place = TextRow("Place", "Latitude and longitude, such as 38.7, -9.1", self.set_place)
        self.add(group("Night light", self.schedule, self.warmth, self.now, self.room_white))
        self.day = group("Night and day", self.without_sensor, *self.times.values(), self.place)
        self.add(self.day)

    def choose(self, key: str, kind: str) -> None:
        self.waiting.discard(key)
        if kind == "sun" and "latitude" not in self.daemon.get("Schedule"):
            self.waiting.add(key)
            self.refresh()
        else:
            self.daemon.put_schedule(**{key: kind})

    def set_warmth(self, kelvin: float) -> None:
        if self.daemon.get("Schedule")["night_light"] == "off":
            self.daemon.put("Temperature", "u", round(kelvin))
        else:
            self.daemon.put_schedule(temperature=round(kelvin))

    def set_place(self, text: str) -> None:
        if place := parse_place(text):
            self.daemon.put_schedule(latitude=place[0], longitude=place[1], **dict.fromkeys(self.waiting, "sun"))
        else:
            self.daemon.on_error("A place is a latitude and a longitude, such as 38.7, -9.1")

    def refresh(self) -> None:
        get, schedule = self.daemon.get, self.daemon.get("Schedule")
        if "latitude" in schedule:
            self.waiting.clear()
        kinds = {key: "sun" if key in self.waiting else schedule[key] for key in ("night_light", "without_sensor")}
        self.schedule.display(kinds["night_light"])
        kelvin = get("Temperature") if schedule["night_light"] == "off" else schedule["temperature"]
        self.warmth.display(kelvin, WARMEST, max(NEUTRAL, kelvin), 100)
        self.warmth.explain("" if schedule["night_light"] == "off" else "At night")
        state = "Off" if get("Temperature") == NEUTRAL else f"{get('Temperature')} K"
        problem = get("Degraded", self.daemon.screens()[0]).get("night-light")
        self.now.explain("Give the place below" if "night_light" in self.waiting else sentence(problem or state))
        colour = get("AmbientTemperature")
        about = f"the room's light is at {colour} K" if colour else "follows the colour of the room's light, if the sensor reports it"
        self.room_white.display(get("RoomWhite"))
        self.room_white.explain(sentence(get("Degraded").get("room-white", about)))

        self.without_sensor.display(kinds["without_sensor"])
        # With the lid shut, a monitor has no sensor either.
        has_monitor = any(path != PANEL for path in self.daemon.screens())
        is_doubted = get("Problems").get("auto-brightness", [""])[0] == "sensor-unproven"
        lacks_sensor = "sensor" not in get("Devices") or has_monitor or is_doubted or kinds["without_sensor"] != "off"
        self.without_sensor.set_visible(lacks_sensor)
        for key, row in self.times.items():
            row.display(schedule[key])
            row.set_visible("clock" in kinds.values())
        self.place.display(f"{schedule['latitude']:g}, {schedule['longitude']:g}" if "latitude" in schedule else "")
        self.place.set_visible("sun" in kinds.values())
        self.day.set_visible(lacks_sensor or kinds["night_light"] != "off")
