"""Speaks to people and programs: HTTP routes, reading uploads, the report, the command line."""

__version__ = "1.2.0"
