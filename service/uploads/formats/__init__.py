"""Bytes to text, cut into parts of a bounded size. Nothing here knows of keywords."""
