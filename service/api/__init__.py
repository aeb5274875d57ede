"""The HTTP service. `app.py` puts it together."""
