"""The user-facing layer: the HTTP API, upload parsing, HTML reports and the command line."""

__version__ = "1.3.0"
