"""A part of a list."""

from typing import Generic, TypeVar

from tieline.messages.base import Document

Item = TypeVar("Item", bound=Document)


class Page(Document, Generic[Item]):
    """Some of a list's items, newest first."""

    items: list[Item]
    total: int
    """The length of the whole list."""
