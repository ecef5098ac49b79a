"""Shorten the imports, which are most of a small run's time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import tieline.messages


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
