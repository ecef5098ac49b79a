"""The data behind a report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tieline.arrays import Floats, rounded
from tieline.clients.coordinator import CoordinatorClient
from tieline.messages.contingencies import AfterLoss, Withstanding
from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Network, labelled
from tieline.messages.publication import Publication, VertexSet
from tieline.messages.runs import Run
from tieline_agent.model.demand import demand_mw
from tieline_study.case.split import RegionInputs, Split

BRANCHES_SHOWN = 8
NEAR_PEAK = 0.005
MOST_PUBLISHED_BYTES = 20_000_000
"""The vertices of a region that published more are left out, to keep the file small."""

Json = dict[str, Any]


def content(
    desk: CoordinatorClient,
    parts: Split,
    run: Run,
    dispatches: Mapping[str, Dispatch],
    private_warnings: Sequence[str],
) -> Json:
    record = run.model_dump(mode="json")
    regions = []
    for name, own in parts.regions.items():
        dispatch = dispatches[name]
        record["regions"][name]["isolated_curtailment_mwh"] = dispatch.isolated_curtailment_mwh
        published = _publications(desk, run, name)
        regions.append({"name": name, "publications": published, **_private(own, dispatch)})
    kinds = dict.fromkeys(one["kind"] for region in regions for one in region["kinds"])
    warnings = [*run.warnings, *private_warnings]
    return {"run": record, "regions": regions, "kinds": list(kinds), "warnings": warnings}


def _publications(desk: CoordinatorClient, run: Run, region: str) -> list[Json] | None:
    if run.regions[region].bytes_sent > MOST_PUBLISHED_BYTES:
        return None
    pages = (
        desk.publications(run.id, region, None, 100, at) for at in range(0, run.exchanges, 100)
    )
    return [_slim(stored.publication) for page in pages for stored in page]


def _slim(publication: Publication) -> Json:
    """In the API's form, with only what is drawn."""
    return {
        "ties": publication.ties,
        "grouping": publication.grouping and {"groups": publication.grouping.groups},
        "envelopes": [{"periods": list(map(_drawn, one.periods))} for one in publication.envelopes],
    }


def _drawn(vertices: VertexSet) -> Json:
    return {"import_mw": _short(vertices.import_mw), "z": _short(vertices.z)}


def _private(own: RegionInputs, dispatch: Dispatch) -> Json:
    zeros = np.zeros(dispatch.horizon.periods)
    tables: dict[str, Floats] = defaultdict(lambda: np.array([zeros, zeros]))
    for unit in sorted(own.network.units, key=lambda unit: unit.id in dispatch.curtailment_mw):
        kind = unit.kind or ("renewable" if unit.id in dispatch.curtailment_mw else "conventional")
        tables[kind][0] += dispatch.output_mw[unit.id]
        tables[kind][1] += dispatch.curtailment_mw.get(unit.id, 0)
    for store in own.network.storage:
        tables["storage"][0] += dispatch.output_mw[store.id]
    return {
        "storage": [
            {
                "label": labelled(store),
                "capacity_mwh": store.energy_mwh,
                "output_mw": _short(dispatch.output_mw[store.id], 3),
                "stored_mwh": _short(
                    [dispatch.initial_mwh[store.id], *dispatch.stored_mwh[store.id]]
                ),
            }
            for store in own.network.storage
        ],
        "kinds": [
            {"kind": kind, "output_mw": _short(output, 3), "curtailment_mw": _short(spilled, 3)}
            for kind, (output, spilled) in tables.items()
        ],
        "curtailment_mw": _short(sum((table[1] for table in tables.values()), zeros)),
        "load_mw": _short(demand_mw(own.network, own.forecast).sum(axis=1)),
        "branches": _most_loaded(own.network, dispatch),
        "losses": dispatch.contingencies and _after_losses(own.network, dispatch.contingencies),
    }


def _after_losses(network: Network, report: Withstanding) -> Json:
    """A row for each branch and the loss that loads it most, with the periods near its peak."""
    labels = {branch.id: labelled(branch) for branch in network.branches}
    pairs: dict[tuple[str, str | None], list[AfterLoss]] = defaultdict(list)
    for one in report.highest:
        pairs[one.branch, one.lost].append(one)
    rows: list[Json] = []
    for (branch, lost), found in pairs.items():
        peak = max(found, key=lambda one: one.loading)
        rows.append(
            {
                "label": labels.get(branch, branch),
                "lost": lost and labels.get(lost, lost),
                "loading": round(peak.loading, 3),
                "flow_mw": abs(peak.flow_mw),
                "limit_mw": peak.limit_mw,
                "periods": [one.period for one in found if one.loading > peak.loading - NEAR_PEAK],
            }
        )
    rows.sort(key=lambda row: (-row["loading"], -len(row["periods"])))
    not_covered = [labels.get(one.id, one.id) for one in report.not_covered]
    return {"rows": rows[: 2 * BRANCHES_SHOWN], "not_covered": not_covered}


def _most_loaded(network: Network, dispatch: Dispatch) -> list[Json]:
    """Of those that reach their rating, the ones that stay there longest come first."""
    loading = dispatch.loading
    rated = [branch for branch in network.branches if branch.id in loading]
    rated.sort(key=lambda one: (max(loading[one.id]), sum(loading[one.id])), reverse=True)
    rows = []
    for branch in rated[:BRANCHES_SHOWN]:
        period = int(np.argmax(loading[branch.id]))
        flow_mw, ends = dispatch.flow_mw[branch.id][period], (branch.from_bus, branch.to_bus)
        source, sink = map(str, ends if flow_mw >= 0 else ends[::-1])
        peak = {"loading": loading[branch.id][period], "period": period, "flow_mw": flow_mw}
        rows.append({"label": labelled(branch), "source": source, "sink": sink, **peak})
    return rows


def _short(values: ArrayLike, decimals: int = 1) -> Any:
    return rounded(np.array(values, dtype=float), decimals).tolist()
