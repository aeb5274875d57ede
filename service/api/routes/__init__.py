"""A module for each group of URLs. Each has a `router`, which `app.py` includes."""
