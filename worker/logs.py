"""Structured logging for the API and the workers: one JSON object per line on standard error.

A record's message becomes the field `event`, and each item of its `extra` becomes a field too.
"""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""The id of the HTTP request being handled, which is added to every record logged meanwhile."""

# Attributes of a record that are not copied into the JSON: those of every record, and those that
# Uvicorn ("color_message") and Celery ("data") add.
_SKIPPED_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "color_message", "data"}


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        extra = {
            name: value for name, value in vars(record).items() if name not in _SKIPPED_ATTRIBUTES
        }
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "event": record.getMessage(),
            "pid": record.process,
            "request_id": request_id.get(),
            **extra,
        }
        error = record.exc_info[1] if record.exc_info else None
        if error:
            # The exception's message is left out, since it may quote a user's data.
            entry["error"] = type(error).__name__
            frames = traceback.extract_tb(error.__traceback__)
            entry["traceback"] = [f"{f.filename}:{f.lineno} in {f.name}" for f in frames]
        present = {name: value for name, value in entry.items() if value is not None}
        return json.dumps(present, default=str)


def configure(level: str) -> None:
    """Replace this process's log handlers. `level` applies to the loggers of peses only."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    # Libraries stay at WARNING: their debug lines quote requests.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in ("worker", "service"):
        logging.getLogger(name).setLevel(level)
    # The multipart parser logs a malformed upload, which is the client's error and gets a response.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
