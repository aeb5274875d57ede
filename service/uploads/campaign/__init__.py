"""Rows to one checked campaign, and what to say about it."""
