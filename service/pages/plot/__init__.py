"""A small plotting library that writes compact SVG.

The reports need only lines, bands, bars and labels. Writing these directly is much faster than
using a general plotting library, and the SVG is several times smaller. `axes` has the drawing
methods, `axis` chooses each axis' range and ticks, and `paths` encodes the coordinates.
"""

from service.pages.plot.axes import INK, MUTED, Axes, Marker
from service.pages.plot.axis import round_ticks

__all__ = ["INK", "MUTED", "Axes", "Marker", "round_ticks"]
