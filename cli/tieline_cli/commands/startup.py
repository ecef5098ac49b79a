"""Shorten the imports, which are most of a small run's time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import tieline.messages

_USED_BY_EVERY_SERVICE = (
    "anyio._backends._asyncio",
    "httpcore",
    "sqlalchemy.dialects.sqlite",
    "uvicorn.protocols.http.auto",
)


@contextmanager
def importing(schemas: bool = False) -> Iterator[None]:
    """Imports make no garbage, so none is looked for. Only `schemas` need fields' descriptions."""
    modules: dict[str, Any] = sys.modules
    modules.setdefault("httpx._main", None)  # Its optional command line, which loads Pygments.
    tieline.messages.describe_fields = schemas
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def preload_for_services() -> None:
    """Import once, before the forks, what each service would import on its first request."""
    for name in _USED_BY_EVERY_SERVICE:
        with suppress(ImportError):
            import_module(name)
