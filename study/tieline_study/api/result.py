"""`tieline.Result`."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tieline.errors import InputError
from tieline.outages import of_kind
from tieline.text import counted, figure
from tieline_agent.model.demand import demand_mw
from tieline_study.api import frames
from tieline_study.api.display import Display
from tieline_study.case.split import split
from tieline_study.result.folder import AuditedResult
from tieline_study.result.summary import RegionSummary, security_in_words
from tieline_study.result.tables import AFTER_LOSS_COLUMNS, Columns, after_loss_cells, output_ids

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CURTAILMENTS = ["isolated_curtailment_mwh", "promised_curtailment_mwh", "curtailment_mwh"]


class Result:
    """A schedule with its dispatch, which has passed the audit. Tables over time are in MW."""

    def __init__(self, audited: AuditedResult, zone: frames.Zone = "UTC") -> None:
        self._audited, self._zone = audited, zone
        self._case, self._summary = audited.case, audited.summary

    @property
    def curtailment_mwh(self) -> float:
        return self._summary.curtailment_mwh

    @property
    def isolated_curtailment_mwh(self) -> float | None:
        """With all ties open. None if some region cannot stand alone."""
        return self._summary.isolated_curtailment_mwh

    @property
    def cost(self) -> float | None:
        """Of generation, plus curtailment under the cost objective. None without cost curves."""
        return self._summary.cost

    @property
    def loss_percent(self) -> float | None:
        """100 × (curtailment − the central optimum's) / renewable energy on offer.

        None without `compare=True`, or if there is no such energy."""
        return self._summary.comparison.loss_percent if self._summary.comparison else None

    @property
    def benefit_captured(self) -> float | None:
        """(Ties open − this) / (ties open − central), in the objective.

        None without `compare=True`, or if open ties are infeasible or as good as central."""
        return self._summary.comparison.benefit_captured if self._summary.comparison else None

    @property
    def exchanges(self) -> int:
        """How many times vertices were collected. Zero for a central result."""
        return self._summary.exchanges

    @property
    def warnings(self) -> list[str]:
        """The case's notes, and what went wrong without making the schedule insecure."""
        return [*self._case.notes, *self._summary.warnings]

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json, with the promise, the lower bound and the timings."""
        return self._summary.model_dump()

    @cached_property
    def tie_flows(self) -> pd.DataFrame:
        """Time × tie, positive from its first end. HVDC links inside a region are there too."""
        return self._over_time(self._audited.tables.tie_flows)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """Time × unit: its output. That of a storage unit is negative while it charges."""
        return self._over_time(self._audited.tables.dispatch)

    @cached_property
    def stored_energy(self) -> pd.DataFrame:
        """Time × storage unit: the MWh that it holds at the end of that period."""
        return self._over_time(self._audited.tables.stored)

    @cached_property
    def curtailment(self) -> pd.DataFrame:
        """Time × renewable unit: the power that is available and not used."""
        return self._over_time(self._audited.tables.curtailment)

    @cached_property
    def branch_flows(self) -> pd.DataFrame:
        """Time × AC branch, ties included, positive from its first end."""
        return self._over_time(self._audited.tables.branch_flows)

    @cached_property
    def after_loss(self) -> pd.DataFrame:
        """The highest flows after a loss, a row for each time and branch: which loss causes it, and
        how near the emergency rating it comes. `lost` is empty for a loss in another region."""
        found = self._audited.tables.after_loss
        times = self._over_time({}).index[[one.period for one in found]]
        return pd.DataFrame(map(after_loss_cells, found), times, AFTER_LOSS_COLUMNS)

    @cached_property
    def regions(self) -> pd.DataFrame:
        """A row per region, with the figures of summary.json. What is unknown is NaN."""
        rows = {name: one.model_dump() for name, one in self._summary.regions.items()}
        region_of = frames.units_frame(self._case.network)["region"]
        hours = self._case.forecast.horizon.period_hours
        by_unit_mwh = self._over_time(self._audited.tables.curtailment).sum() * hours
        for name, alone_mwh in self._audited.isolated_curtailment_mwh.items():
            own_mwh = by_unit_mwh[region_of[by_unit_mwh.index] == name].sum()
            rows[name] = {"curtailment_mwh": own_mwh, "isolated_curtailment_mwh": alone_mwh}
        table = pd.DataFrame(rows.values(), list(rows), list(RegionSummary.model_fields), float)
        return table.rename_axis("region")

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the result folder that the command writes, in place of any earlier result there."""
        self._audited.write(Path(folder).expanduser())

    def plot_curtailment(self) -> "Figure":
        """Each region's curtailment: with ties open, promised and achieved."""
        from tieline_study.api import charts

        return charts.curtailment(self.regions[_CURTAILMENTS])

    def plot_tie_flows(self, tie: str | None = None) -> "Figure":
        """The flows of all ties over time, or of one with its limits."""
        from tieline_study.api import charts

        ties = {one.id: one for one in split(self._case).ties}
        if tie is not None and str(tie) not in ties:
            raise InputError.at("tie", f"there is no tie {tie!r}; the ties are {', '.join(ties)}")
        shown = list(ties.values()) if tie is None else [ties[str(tie)]]
        outages = of_kind(self._case.outages, "branch")
        return charts.tie_flows(self.tie_flows, shown, self._case.forecast.horizon, outages)

    def plot_dispatch(self, region: str | int | None = None) -> "Figure":
        """Output by kind of unit, curtailment and load over time: of one region, or of all."""
        from tieline_study.api import charts

        network, forecast = self._case.network, self._case.forecast
        if region is not None:
            regions = split(self._case).regions
            if (own := regions.get(str(region))) is None:
                cause = f"there is no region {region!r}; the regions are {', '.join(regions)}"
                raise InputError.at("region", cause)
            network, forecast = own.network, own.forecast
        renewable = self._case.renewable_mw
        kinds = {
            unit.id: unit.kind or ("renewable" if unit.id in renewable else "conventional")
            for unit in self._case.network.units
        }
        kinds |= {store.id: "storage" for store in self._case.network.storage}
        output_mw = self.dispatch[output_ids(network)]
        curtailable = [unit for unit in output_mw if unit in renewable]
        return charts.dispatch(
            output_mw=output_mw.T.groupby(kinds, sort=False).sum().T,
            kinds=list(dict.fromkeys(kinds.values())),
            curtailed_mw=self.curtailment[curtailable].sum(axis=1),
            load_mw=demand_mw(network, forecast).sum(axis=1),
            horizon=forecast.horizon,
            title="All regions" if region is None else f"Region {region}",
        )

    def plot_stored_energy(self) -> "Figure":
        """What each storage unit holds at the end of each period."""
        from tieline_study.api import charts

        return charts.stored_energy(self.stored_energy, self._case.forecast.horizon)

    def _over_time(self, columns: Columns) -> pd.DataFrame:
        return frames.over_time(self._case.forecast.horizon, self._zone, columns)

    def _display(self) -> Display:
        summary, title = self._summary, "Central optimum"
        if self.exchanges:
            title = f"Secure schedule, after {counted(self.exchanges, 'exchange')} of vertices"
        alone = "not every region can stand alone"
        if self.isolated_curtailment_mwh is not None:
            alone = f"{figure(self.isolated_curtailment_mwh)} MWh with ties open"
        lines = [
            frames.times_in_words(self._case.forecast.horizon, self._zone),
            f"{figure(self.curtailment_mwh)} MWh curtailed; {alone}",
        ]
        if summary.objective.kind == "cost":
            error = f", overstated by {figure(summary.cost_error)} at most"
            lines.append(f"Cost {figure(self.cost)}{error if summary.cost_error else ''}")
        lines.append(security_in_words(summary.contingencies))
        lines += summary.comparison.in_words() if summary.comparison else []
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return Display(title, lines, self.regions[_CURTAILMENTS].dropna(axis=1, how="all"))

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()
