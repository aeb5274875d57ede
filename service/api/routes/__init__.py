"""The route handlers. Each module has a `router` for one group of URLs, which `app.py` includes.

The name of a handler is its operation id in the OpenAPI document, and its docstring is the
operation's description, so both are public.
"""
