"""Settings, from options and, for a service, the environment."""

from collections.abc import Callable
from typing import TypeVar

Settings = TypeVar("Settings")


def read_settings(kind: Callable[..., Settings], /, **options: object) -> Settings:
    """Options that are None count as left out. Raises InputError for a bad value."""
    from pydantic import ValidationError

    from tieline.problems import invalid

    try:
        return kind(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        raise invalid(error.errors(), "settings") from None
