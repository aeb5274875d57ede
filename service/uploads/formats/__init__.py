"""Bytes to tables of text. Nothing here knows of keywords."""
