"""A small plotting library that writes compact SVG.

The reports need only lines, bands, bars and labels. Matplotlib took most of a report's time to draw
them, and its SVG was several times as large. `axes` has the drawing methods, most of them named as
in Matplotlib. `axis` chooses limits and ticks, and `paths` encodes the coordinates.
"""

from service.pages.plot.axes import INK, MUTED, Axes, Marker
from service.pages.plot.axis import round_ticks

__all__ = ["INK", "MUTED", "Axes", "Marker", "round_ticks"]
