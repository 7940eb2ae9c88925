"""The share of the backlight that dimming saved on each of the last days."""

import datetime
import math

from gi.repository import Gtk

from .drawing import Chart, line, rounded
from .rows import name_for_screen_reader
from .words import _, percent

DAYS = 14
LEFT, TOP, RIGHT, BOTTOM = 52, 18, 14, 32


class SavingsChart(Chart):
    def __init__(self) -> None:
        super().__init__()
        self.shares: dict[datetime.date, float] = {}

    def display(self, days: dict[str, dict[str, float]]) -> None:
        today = datetime.datetime.now().astimezone().date()
        dates = [today - datetime.timedelta(ago) for ago in reversed(range(DAYS))]
        self.shares = {date: days.get(date.isoformat(), {}).get("share_saved", 0) for date in dates}
        spoken = ", ".join(f"{date:%x} {percent(share)}" for date, share in self.shares.items() if share or date == today)
        name_for_screen_reader(self, _("Backlight saved each day: {days}").format(days=spoken))
        self.queue_draw()

    def do_snapshot(self, snapshot: Gtk.Snapshot) -> None:
        _ink, accent, faint = self.colours()
        top = max(1, math.ceil(5 * max(self.shares.values(), default=0))) / 5
        floor, pitch = self.get_height() - BOTTOM, (self.get_width() - LEFT - RIGHT) / DAYS
        for share in (0, top / 2, top):
            y = floor - share / top * (floor - TOP)
            line(snapshot, (LEFT, y), (self.get_width() - RIGHT, y), 1, faint)
            self.write(snapshot, percent(share), (LEFT - 8, y), 1)
        for index, (date, share) in enumerate(self.shares.items()):
            middle, height = LEFT + (index + 0.5) * pitch, share / top * (floor - TOP)
            rounded(snapshot, (middle - 0.3 * pitch, floor - height), (0.6 * pitch, height), 3, accent)
            if pitch > 30 or index % 2:
                self.write(snapshot, f"{date:%a}", (middle, floor + 16), 0.5)
