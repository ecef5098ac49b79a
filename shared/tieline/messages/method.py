"""How a region describes what it can exchange."""

from typing import Literal

Method = Literal["per-tie", "grouped"]
"""Whether a vertex holds the import of every tie, or of every group of ties."""

Levels = Literal["plans", "widest"]
"""Whether dispatch levels lie around the region's plans, or make the widest bands, (19)-(23)."""
