"""A short summary of a case or a result, as text and for a notebook. Users' names stay text."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from tieline.text import printable

_MOST_ROWS = 20
_FORMAT = {"float_format": lambda value: f"{value:,.1f}", "na_rep": "–", "max_rows": _MOST_ROWS}


@dataclass(frozen=True)
class Display:
    title: str
    lines: Sequence[str]
    table: pd.DataFrame | None = None

    def text(self) -> str:
        table = [] if self.table is None else [self.table.to_string(**_FORMAT)]
        return printable("\n".join([self.title, *self.lines, *table]))

    def html(self) -> str:
        lines = "<br>".join(map(escape, self.lines))
        table = "" if self.table is None else self.table.to_html(escape=True, border=0, **_FORMAT)
        # The classes keep Jupyter from reading the text between two dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.title)}</b><br>'
            f"{lines}</p>{table}</div>"
        )
