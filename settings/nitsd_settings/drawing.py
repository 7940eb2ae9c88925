"""What the charts share."""

import math

from gi.repository import Adw, Gdk, Graphene, Gsk, Gtk

from .rows import markup

Point = tuple[float, float]


class Chart(Gtk.Widget):
    def __init__(self) -> None:
        super().__init__(height_request=170, css_classes=["card"], accessible_role=Gtk.AccessibleRole.IMG)

    def colours(self) -> tuple[Gdk.RGBA, Gdk.RGBA, Gdk.RGBA]:
        """For text, for the data and for the grid."""
        style = self.get_style_context()
        faint = style.get_color()
        faint.alpha = 0.5 if Adw.StyleManager.get_default().get_high_contrast() else 0.15
        return style.get_color(), style.lookup_color("accent_color")[1], faint

    def write(self, snapshot: Gtk.Snapshot, text: str, at: Point, anchor: float) -> None:
        """`anchor` is the share of the text that lies to the left."""
        layout = self.create_pango_layout()
        layout.set_markup(f"<small>{markup(text)}</small>")
        width, height = layout.get_pixel_size()
        snapshot.save()
        snapshot.translate(Graphene.Point().init(at[0] - anchor * width, at[1] - height / 2))
        snapshot.append_layout(layout, self.colours()[0])
        snapshot.restore()


# GTK draws paths only from 4.14 on.
def line(snapshot: Gtk.Snapshot, start: Point, end: Point, width: float, colour: Gdk.RGBA) -> None:
    snapshot.save()
    snapshot.translate(Graphene.Point().init(*start))
    snapshot.rotate(math.degrees(math.atan2(end[1] - start[1], end[0] - start[0])))
    snapshot.append_color(colour, Graphene.Rect().init(-0.25, -width / 2, math.dist(start, end) + 0.5, width))
    snapshot.restore()


def rounded(snapshot: Gtk.Snapshot, corner: Point, size: Point, radius: float, colour: Gdk.RGBA) -> None:
    box, outline = Graphene.Rect().init(*corner, *size), Gsk.RoundedRect()
    outline.init_from_rect(box, min(radius, min(size) / 2))
    snapshot.push_rounded_clip(outline)
    snapshot.append_color(colour, box)
    snapshot.pop()
