"""Parsers for what a request sends: its body, its query string and its pagination cursor."""
