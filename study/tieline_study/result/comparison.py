"""How a schedule compares with the central optimum: its loss, and the benefit that it captures."""

from tieline.messages.base import Document
from tieline.text import figure, percent

SAME = 0.01
SAME_SHARE = 1e-6
"""Two totals this close differ only by the solvers' tolerances."""


class Comparison(Document):
    available_mwh: float
    """All renewable energy on offer."""
    central_curtailment_mwh: float
    central_cost: float | None = None
    """Only under the cost objective."""
    loss_percent: float | None
    benefit_captured: float | None
    intact_curtailment_mwh: float | None = None
    """Of the central optimum without the contingencies, if there are any."""
    intact_cost: float | None = None

    def in_words(self) -> list[str]:
        best = f"The central optimum curtails {figure(self.central_curtailment_mwh)} MWh"
        if self.central_cost is not None:
            best += f", at a cost of {figure(self.central_cost)}"
        loss = "There is no renewable energy, so none is lost."
        if self.loss_percent is not None:
            on_offer = f"{figure(self.available_mwh)} MWh of renewable energy on offer"
            loss = f"Loss: {percent(self.loss_percent)} of the {on_offer}."
        benefit = "Benefit captured is undefined: open ties are infeasible, or do as well."
        if self.benefit_captured is not None:
            benefit = f"Benefit captured: {self.benefit_captured:.4f}."
        return [f"{best}.", loss, benefit, *self._price_of_security()]

    def _price_of_security(self) -> list[str]:
        if (intact_mwh := self.intact_curtailment_mwh) is None:
            return []
        intact = f"for the intact grid only, it would curtail {figure(intact_mwh)} MWh"
        if self.central_cost is None or self.intact_cost is None:
            more_mwh = figure(self.central_curtailment_mwh - intact_mwh)
            return [f"Withstanding the contingencies costs the optimum {more_mwh} MWh: {intact}."]
        more = figure(self.central_cost - self.intact_cost)
        cost = f"at a cost of {figure(self.intact_cost)}"
        return [f"Withstanding the contingencies costs the optimum {more}: {intact}, {cost}."]


def above(one: float, other: float) -> bool:
    return one - other > SAME + SAME_SHARE * abs(other)


def loss_percent(ours_mwh: float, central_mwh: float, available_mwh: float) -> float | None:
    """Of the renewable energy on offer, the share that is curtailed beyond the central optimum."""
    return 100 * (ours_mwh - central_mwh) / available_mwh if available_mwh > 0 else None


def benefit_captured(alone: float | None, ours: float, best: float) -> float | None:
    """None unless the central optimum does better than open ties, so that there is a benefit."""
    return (alone - ours) / (alone - best) if alone is not None and above(alone, best) else None
