"""Runs of days, counted from the window's first, and how long they may be."""

Span = tuple[int, int]
"""The first day, and the day after the last."""

LONGEST_EVENT = 14
DAYS_AHEAD = 400
