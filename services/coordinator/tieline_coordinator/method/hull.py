"""One region's published vertices, as arrays."""

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.messages.publication import Publication


class Hull:
    """Per period, the vertices of all envelopes: (imports, angles), z, and which envelope."""

    def __init__(self, first: Publication) -> None:
        self.region, self.ties, self.islands = first.region, first.ties, first.islands
        periods = range(first.horizon.periods)
        self.envelopes = 0
        self.border: list[Floats] = [np.zeros((0, 2 * len(self.ties))) for _ in periods]
        self.z: list[Floats] = [np.zeros(0) for _ in periods]
        self.envelope: list[Ints] = [np.zeros(0, dtype=int) for _ in periods]

    def extend(self, publication: Publication) -> None:
        for period in range(len(self.z)):
            sets = [envelope.periods[period] for envelope in publication.envelopes]
            borders = [np.hstack([one.import_mw, one.angle_rad]) for one in sets]
            labels = [np.full(len(one.z), self.envelopes + i) for i, one in enumerate(sets)]
            self.border[period] = np.vstack([self.border[period], *borders])
            self.z[period] = np.concatenate([self.z[period], *(one.z for one in sets)])
            self.envelope[period] = np.concatenate([self.envelope[period], *labels])
        self.envelopes += len(publication.envelopes)
