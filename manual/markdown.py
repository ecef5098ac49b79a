"""Pieces of a page."""

import inspect
import re
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = [
        [" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in (header, *rows)
    ]
    head, *body = (f"| {' | '.join(row)} |" for row in cells)
    return "\n".join([head, "|" + "---|" * len(header), *body])


def prose(docstring: str | None) -> list[str]:
    """Its paragraphs. One whose lines are set in columns stays as it is."""
    paragraphs = filter(None, inspect.cleandoc(docstring or "").split("\n\n"))
    return [f"```text\n{one}\n```" if re.search(r"\S  +\S", one) else one for one in paragraphs]
