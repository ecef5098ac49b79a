"""The content of summary.json."""

from collections.abc import Iterable, Mapping

from pydantic import Field

from tieline.messages.base import Document
from tieline.messages.dispatch import Dispatch
from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.objective import Objective
from tieline.messages.runs import Exchange, Run
from tieline_study.result.comparison import Comparison

NAMED = 10


class Figures(Document):
    """What is reported both by region and in total."""

    curtailment_mwh: float
    promised_curtailment_mwh: float | None
    isolated_curtailment_mwh: float | None
    cost: float | None = None
    promised_cost: float | None = None
    isolated_cost: float | None = None
    cost_error: float | None = None
    bytes_sent: int = 0


class RegionSummary(Figures):
    vertices: int


class Covered(Document):
    """The listed losses, by id."""

    covered: list[str]
    not_covered: list[str]
    """They would split the system in some period, or are those of HVDC lines."""

    @classmethod
    def of(cls, dispatches: Iterable[Dispatch]) -> "Covered | None":
        reports = [one.contingencies for one in dispatches if one.contingencies]
        covered = dict.fromkeys(id for one in reports for id in one.covered)
        others = dict.fromkeys(loss.id for one in reports for loss in one.not_covered)
        return cls(covered=list(covered), not_covered=list(others)) if reports else None


def security_in_words(losses: Covered | None) -> str:
    if losses is None:
        return "It is secure for the intact grid only: no contingencies are listed."
    count = len(losses.covered)
    text = f"It is N-1 secure: it withstands {count:,} listed {'loss' if count == 1 else 'losses'}."
    if others := losses.not_covered:
        named = ", ".join(others[:NAMED]) + f" and {len(others) - NAMED:,} more" * (
            len(others) > NAMED
        )
        text += f" Not covered, as they split the system or are HVDC: {named}."
    return text


class Summary(Figures):
    objective: Objective = Objective()
    exchanges: int
    lower_bound_mwh: float | None = None
    lower_bound_cost: float | None = None
    hvdc: HvdcEnergy | None = None
    """Of all lossy links, inside the regions and between them."""
    contingencies: Covered | None = None
    """Without them, the result is secure for the intact grid only."""
    regions: dict[str, RegionSummary]
    history: list[Exchange] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    timings_s: dict[str, float]
    comparison: Comparison | None = None
    """With the central optimum, if that was asked for."""


def total(values: Iterable[float | None]) -> float | None:
    """None if there are no values, or if any is unknown."""
    given = list(values)
    return sum(filter(None, given)) if given and None not in given else None


def summarise(
    run: Run,
    dispatches: Mapping[str, Dispatch],
    timings_s: dict[str, float],
    private_warnings: Iterable[str] = (),
) -> Summary:
    """Join the coordinator's record with what each operator alone can read."""
    fields = set(RegionSummary.model_fields)
    regions = {
        name: run.regions[name].model_dump(include=fields) | dispatch.model_dump(include=fields)
        for name, dispatch in dispatches.items()
    }
    totals = {name: total(one[name] for one in regions.values()) for name in Figures.model_fields}
    kept = {"exchanges", "lower_bound_mwh", "lower_bound_cost", "history"}
    of_ties = run.schedule.hvdc if run.schedule else None
    return Summary.model_validate(
        {
            **totals,
            **run.model_dump(include=kept),
            "objective": run.request.objective,
            "hvdc": HvdcEnergy.total(of_ties, *(one.hvdc for one in dispatches.values())),
            "contingencies": Covered.of(dispatches.values()),
            "regions": regions,
            "warnings": [*run.warnings, *private_warnings],
            "timings_s": {name: round(s, 3) for name, s in (timings_s | run.timings_s).items()},
        }
    )
