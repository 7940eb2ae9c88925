"""The learned curve from room light to brightness, on logarithmic axes."""

import itertools
import math

from gi.repository import Gtk

from . import words
from .drawing import Chart, Point, line, rounded
from .rows import name_for_screen_reader
from .words import _

LEFT, TOP, RIGHT, BOTTOM = 72, 18, 18, 32


def in_words(lux: float, nits: float) -> str:
    return _("{brightness} at {light}").format(brightness=words.nits(nits), light=words.lux(lux))


class CurveChart(Chart):
    def __init__(self) -> None:
        super().__init__()
        self.curve: list[Point] = []
        self.corrections: list[Point] = []
        self.room = -1.0

    def display(self, curve: list[Point], corrections: list[Point], room: float) -> None:
        """Points are lux and nits. A negative `room` is unknown."""
        self.curve, self.corrections, self.room = curve, corrections, room
        name_for_screen_reader(self, _("The curve: {points}").format(points=", ".join(in_words(*point) for point in curve[8::8])))
        self.queue_draw()

    def place(self, lux: float, nits: float) -> Point:
        def share(value: float, low: float, high: float) -> float:
            return math.log(min(max(value, low), high) / low) / math.log(high / low)

        (darkest, least), (brightest, most) = self.curve[0], self.curve[-1]
        across, up = share(lux, darkest, brightest), share(nits, min(least, most / 2), most)
        return LEFT + across * (self.get_width() - LEFT - RIGHT), TOP + (1 - up) * (self.get_height() - TOP - BOTTOM)

    def do_snapshot(self, snapshot: Gtk.Snapshot) -> None:
        if not self.curve:
            return
        ink, accent, faint = self.colours()
        for lux in (1, 10, 100, 1000, 10_000)[:: 1 if self.get_width() > 480 else 2]:
            x, y = self.place(lux, 0)
            line(snapshot, (x, TOP), (x, y), 1, faint)
            self.write(snapshot, words.lux(lux), (x, y + 16), 0.5)
        for nits in {self.curve[0][1], self.curve[-1][1]}:
            x, y = self.place(0, nits)
            line(snapshot, (x, y), self.place(math.inf, nits), 1, faint)
            self.write(snapshot, words.nits(nits), (x - 8, y), 1)
        if self.room >= 0:
            x, y = self.place(self.room, 0)
            line(snapshot, (x, TOP), (x, y), 1, ink)
            side = -1 if self.room > 10_000 else 1
            self.write(snapshot, _("Now"), (x + 5 * side, y - 10), side < 0)
        for start, end in itertools.pairwise(self.place(*point) for point in self.curve):
            line(snapshot, start, end, 2.5, accent)
        for x, y in (self.place(*point) for point in self.corrections):
            rounded(snapshot, (x - 5, y - 5), (10, 10), 5, ink)
