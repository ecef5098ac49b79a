"""A result's charts as Plotly figures, in the colours of the report."""

from collections.abc import Sequence
from datetime import timedelta
from html import escape
from itertools import cycle
from typing import Any

import pandas as pd
from plotly.graph_objects import Bar, Figure, Scatter

from tieline.arrays import Floats
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.messages.ties import UNRATED_TIE_MW, Tie

COLOURS = ("#0b5fa5", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a7a7a", "#c9b800")
_INK, _GREY, _RED = "#17212b", "#7a7a7a", "#a32a1c"
_WAYS = {
    "isolated_curtailment_mwh": ("Ties open", _GREY),
    "promised_curtailment_mwh": ("Promised", COLOURS[1]),
    "curtailment_mwh": ("Achieved", COLOURS[0]),
}


def curtailment(regions: pd.DataFrame) -> Figure:
    names = [_plain(name) for name in regions.index]
    bars = [
        Bar(name=label, x=names, y=regions[column].tolist(), marker_color=colour)
        for column, (label, colour) in _WAYS.items()
        if regions[column].notna().any()
    ]
    figure = _figure(bars, "Curtailment by region", "Curtailment (MWh)")
    return figure.update_xaxes(title="Region", type="category")


def tie_flows(
    flows_mw: pd.DataFrame, ties: Sequence[Tie], horizon: Horizon, outages: Sequence[Outage]
) -> Figure:
    """A single tie gets its limits too, and its outages."""
    edges = _edges(flows_mw.index, horizon)
    lines = [
        _steps(_plain(f"{tie.id}: {tie.from_region} to {tie.to_region}"), edges, flows_mw[tie.id])
        for tie in ties
    ]
    figure = _figure(lines, "Flows on the ties", "Flow (MW)", edges)
    for limit_mw in ties[0].flow_limits_mw if len(ties) == 1 else ():
        if abs(limit_mw) < UNRATED_TIE_MW:
            figure.add_hline(
                limit_mw, line={"color": _GREY, "dash": "dash"}, annotation_text="Limit"
            )
    for outage in outages if len(ties) == 1 else ():
        if outage.element == ties[0].id and outage.overlaps(horizon):
            during = horizon.during(outage)
            figure.add_vrect(edges[during.start], edges[during.stop], fillcolor=_GREY, opacity=0.2)
            text = f"Limited to {outage.max_mw:g} MW" if outage.max_mw else "Out of service"
            place = {"x": edges[during.start], "xanchor": "left", "y": 0.5, "yref": "paper"}
            figure.add_annotation(text=text, showarrow=False, **place)
    return figure


def dispatch(
    output_mw: pd.DataFrame,
    kinds: Sequence[str],
    curtailed_mw: pd.Series,
    load_mw: Floats,
    horizon: Horizon,
    title: str,
) -> Figure:
    """`output_mw` has a column for some of the `kinds` of unit. Each kind keeps its colour."""
    edges = _edges(output_mw.index, horizon)
    stacked = {"stackgroup": "output", "line_width": 0}
    areas = [
        _steps(_plain(kind), edges, output_mw[kind].clip(lower=0), fillcolor=colour, **stacked)
        for kind, colour in zip(kinds, cycle(COLOURS))
        if kind in output_mw
    ]
    below = {"stackgroup": "taken", "line_width": 0, "showlegend": False}
    areas += [
        _steps(_plain(kind), edges, output_mw[kind].clip(upper=0), fillcolor=colour, **below)
        for kind, colour in zip(kinds, cycle(COLOURS))
        if kind in output_mw and output_mw[kind].min() < 0
    ]
    hatched = {"shape": "\\", "fgcolor": _RED, "bgcolor": "white"}
    spilled = _steps("Curtailed", edges, curtailed_mw, fillpattern=hatched, **stacked)
    load = _steps("Load", edges, load_mw, line_color=_INK, line_width=2.5)
    return _figure([*areas, spilled, load], f"{_plain(title)}: dispatch", "Power (MW)", edges)


def stored_energy(stored_mwh: pd.DataFrame, horizon: Horizon) -> Figure:
    ends = _edges(stored_mwh.index, horizon)[1:]
    lines = [Scatter(name=_plain(unit), x=ends, y=mwh.tolist()) for unit, mwh in stored_mwh.items()]
    return _figure(lines, "Stored energy", "Energy (MWh)", ends)


def _figure(traces: Sequence[Any], title: str, y_title: str, times: pd.Index = None) -> Figure:
    figure = Figure(list(traces))
    figure.update_layout(
        title=title, template="plotly_white", colorway=COLOURS, yaxis_title=y_title, showlegend=True
    )
    if times is not None:
        figure.update_layout(xaxis_title=f"Time ({times.tz})", hovermode="x unified")
    return figure


def _edges(starts: pd.Index, horizon: Horizon) -> pd.Index:
    """The start of every period, and the end of the last."""
    return starts.append(starts[-1:] + timedelta(minutes=horizon.period_minutes))


def _steps(name: str, edges: pd.Index, mw: Any, **style: Any) -> Scatter:
    """A value holds for its whole period."""
    values = list(map(float, mw))
    return Scatter(
        name=name, x=edges, y=[*values, values[-1]], mode="lines", line_shape="hv", **style
    )


def _plain(name: str) -> str:
    """Plotly reads tags in its labels, and mathematics between dollar signs."""
    return escape(name, quote=False).replace("$", "&#36;")
