"""The HTTP API, built on FastAPI.

`server` starts uvicorn with the application that `app` assembles. A request passes through
`middleware` to a handler in `routes`, which identifies the caller with `access` and reads its input
with `parsing`. `problems` turns any exception into an error response.
"""
