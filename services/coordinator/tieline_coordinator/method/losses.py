"""What the coordination LP charges for the losses in HVDC ties."""

import numpy as np

from tieline.arrays import Floats
from tieline.hvdc import LossPrices
from tieline_coordinator.method.coupling import Coupling


class LossCharges:
    """Power made by a backward flow is always charged for; power lost only where it is `charged`.

    Where fuel pays for a loss, a charge would count it twice. Losing power can pay only if its
    price is negative where it arrives, as it is when wind is being curtailed.
    """

    def __init__(
        self, coupling: Coupling, scheduled: int, prices: LossPrices, *, everywhere: bool
    ) -> None:
        """Only the first `scheduled` periods count. The others are looked ahead to."""
        self._coupling, self._prices = coupling, prices
        counted = np.arange(len(coupling.target)) < scheduled
        self._share = np.outer(counted, [tie.loss_share for tie in coupling.ties])
        self.charged = np.full(self._share.shape, everywhere)

    @property
    def per_mw(self) -> Floats:
        """2 × period × tie: the charge on a MW of flow, forward and then backward."""
        forward = self._prices.lost * self._share * self.charged
        return np.array(np.broadcast_arrays(forward, self._prices.made * self._share))

    def total(self, flow_mw: Floats) -> float:
        forward, backward = self.per_mw
        return float(np.maximum(flow_mw * forward, -flow_mw * backward).sum())

    def extend(self, duals: Floats, below: float) -> bool:
        """Charge where these duals price arriving power `below` this. Returns if that is news."""
        paying = (self._coupling.arrival_prices(duals) < below) & (self._share > 0)
        is_news = bool((paying & ~self.charged).any())
        self.charged |= paying
        return is_news
