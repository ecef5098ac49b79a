"""One scenario's result, and its line of study.csv."""

from dataclasses import dataclass, field
from typing import Literal

from tieline_study.result.comparison import above, benefit_captured, loss_percent

RUN_STAGES = ("preparing", "collecting", "solving", "offering", "committing")
STAGES = ("loading", *RUN_STAGES, "auditing", "central")


@dataclass(frozen=True)
class Totals:
    """What one way of operating achieves over the horizon."""

    curtailment_mwh: float
    cost: float | None = None
    """Only under the cost objective."""
    cost_error: float | None = None
    """The most by which the segments of quadratic curves overstate that."""

    @property
    def value(self) -> float:
        """What was minimised."""
        return self.curtailment_mwh if self.cost is None else self.cost


@dataclass
class Row:
    """A result is None if it is infeasible, or was not found or not asked for."""

    number: int
    scenario: str
    outcome: Literal["secure", "insecure", "failed"] = "failed"
    available_mwh: float | None = None
    open: Totals | None = None
    coordinated: Totals | None = None
    central: Totals | None = None
    exchanges: int | None = None
    bytes_sent: int | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    reason: str = ""
    """Why there is no secure schedule."""
    explanation: str = ""
    """Why coordination does worse than open ties."""
    warnings: list[str] = field(default_factory=list)

    @property
    def results(self) -> dict[str, Totals | None]:
        return {"open": self.open, "coordinated": self.coordinated, "central": self.central}

    @property
    def benefit_captured(self) -> float | None:
        """None unless central does better than open ties, so that there is a benefit."""
        if not (self.open and self.coordinated and self.central):
            return None
        return benefit_captured(self.open.value, self.coordinated.value, self.central.value)

    @property
    def loss_percent(self) -> float | None:
        if not (self.coordinated and self.central and self.available_mwh):
            return None
        ours_mwh, best_mwh = self.coordinated.curtailment_mwh, self.central.curtailment_mwh
        return loss_percent(ours_mwh, best_mwh, self.available_mwh)

    @property
    def worse_than_open(self) -> bool | None:
        if not (self.open and self.coordinated):
            return None
        return above(self.coordinated.value, self.open.value)

    def accommodated_mwh(self, result: Totals | None) -> float | None:
        if result is None or self.available_mwh is None:
            return None
        return self.available_mwh - result.curtailment_mwh

    def cells(self) -> dict[str, str | float]:
        """By column. What is unknown is empty."""
        ways = self.results.items()
        cells: dict[str, str | float | None] = {
            "number": self.number,
            "scenario": self.scenario,
            "outcome": self.outcome,
            "available_mwh": self.available_mwh,
            **{f"{way}_curtailment_mwh": one.curtailment_mwh if one else None for way, one in ways},
            **{f"{way}_accommodated_mwh": self.accommodated_mwh(one) for way, one in ways},
            **{f"{way}_cost": one.cost if one else None for way, one in ways},
            "benefit_captured": self.benefit_captured,
            "worse_than_open": {True: "yes", False: "no", None: None}[self.worse_than_open],
            "exchanges": self.exchanges,
            "bytes_sent": self.bytes_sent,
            **{f"{stage}_s": self.seconds.get(stage) for stage in STAGES},
            "reason": self.reason.replace("\n", "; "),
            "explanation": self.explanation,
            "warnings": "; ".join(self.warnings),
            "loss_percent": self.loss_percent,
        }
        return {name: _cell(value) for name, value in cells.items()}


def _cell(value: str | float | None) -> str | float:
    if isinstance(value, float):
        return round(float(value), 6) + 0.0
    return "" if value is None else value
