"""One region's published vertices as arrays, and which of them the LP has priced in."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.publication import Envelope, Publication

Positions = tuple[Ints, Ints]

ADMITTED_AT_ONCE = 8
"""Per envelope and period, in each pass of pricing."""


@dataclass
class Vertices:
    """An envelope. Periods with fewer vertices than others repeat some, which changes no hull."""

    border: Floats
    """Period × vertex × (imports, angles)."""
    z: Floats
    """Period × vertex."""
    admitted: Flags
    """Period × vertex."""

    @classmethod
    def of(cls, envelope: Envelope) -> "Vertices":
        tables = [
            np.column_stack([one.import_mw, one.angle_rad, one.z]) for one in envelope.periods
        ]
        rows = np.arange(max(map(len, tables)))
        table = np.array([one[rows % len(one)] for one in tables])
        return cls(table[..., :-1], table[..., -1], np.ones(table.shape[:2], dtype=bool))

    def working_set(self) -> Positions:
        """The positions of the admitted vertices, filled up to one number for all periods."""
        count = self.admitted.sum(axis=1).max()
        columns = np.argsort(~self.admitted, axis=1, kind="stable")[:, :count]
        return np.arange(len(columns))[:, None], columns

    def priced(self, prices: Floats) -> Floats:
        """Period × vertex: z plus what the border costs at these prices."""
        costs: Floats = self.z + (self.border @ prices[:, :, None])[..., 0]
        return costs

    def admit_best(self, prices: Floats, count: int = ADMITTED_AT_ONCE) -> None:
        np.put_along_axis(self.admitted, self.priced(prices).argsort(axis=1)[:, :count], True, 1)


class Hull:
    """All that one region has published in a run."""

    def __init__(self, first: Publication) -> None:
        self.region, self.ties, self.islands = first.region, first.ties, first.islands
        self.envelopes: list[Vertices] = []

    def extend(self, publication: Publication) -> None:
        self.envelopes += map(Vertices.of, publication.envelopes)

    def scattered(self, sets: list[Positions], weights: list[Floats]) -> list[Floats]:
        """Weights for all vertices, from those of each envelope's working set."""
        everywhere: list[Floats] = [np.zeros(one.z.shape) for one in self.envelopes]
        for full, where, part in zip(everywhere, sets, weights, strict=True):
            full[where] = part
        return everywhere

    def mixed_border(self, weights: list[Floats]) -> Floats:
        pairs = zip(weights, self.envelopes, strict=True)
        mixed: Floats = np.sum([(own[:, None] @ one.border)[:, 0] for own, one in pairs], axis=0)
        return mixed
