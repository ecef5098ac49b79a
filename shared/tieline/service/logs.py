"""A service's log: one line for each event, as JSON or as text, with the id of its run."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from tieline.service.settings import ServiceSettings

_RUN: ContextVar[str | None] = ContextVar("run_id", default=None)


@contextmanager
def about_run(run_id: str | None) -> Iterator[None]:
    """Whatever is logged inside carries the id, in tasks and threads started from here too."""
    token = _RUN.set(run_id)
    try:
        yield
    finally:
        _RUN.reset(token)


class JsonLines(logging.Formatter):
    """ASCII only, so no text of a caller can end a line or steer a terminal."""

    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.entry(record), default=str)

    def entry(self, record: logging.LogRecord) -> dict[str, Any]:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {
            "time": time.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "run_id": _RUN.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return {name: value for name, value in entry.items() if value is not None}


class TextLines(JsonLines):
    """For people. Only a traceback takes further lines, and those are indented."""

    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        run = f" [run {entry['run_id']}]" if "run_id" in entry else ""
        first = f"{entry['time']} {entry['level'].upper()}{run} {entry['message']}"
        return "\n    ".join(map(_printable, [first, *entry.get("exception", "").splitlines()]))


def _printable(text: str) -> str:
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)


def log_config(settings: ServiceSettings) -> dict[str, Any]:
    """For `logging.config.dictConfig`: everything to standard error, of libraries only warnings."""
    level = settings.log_level.upper()
    own = ("tieline", "tieline_agent", "tieline_coordinator", "uvicorn")
    text = settings.log_format == "text"
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": TextLines if text else JsonLines}},
        "handlers": {"default": {"class": "logging.StreamHandler", "formatter": "lines"}},
        "root": {"handlers": ["default"], "level": "ERROR" if level == "ERROR" else "WARNING"},
        "loggers": {
            **{name: {"level": level} for name in own},
            "uvicorn.access": {"propagate": False},  # It would show query strings.
        },
    }
