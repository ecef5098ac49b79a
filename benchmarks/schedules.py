"""The parts that measure the real `tieline run`: its quality, its time, and how they grow."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from functools import partial
from itertools import islice
from statistics import mean, median
from typing import Any

from benchmarks.bench import Bench, Result, WrongResultError
from benchmarks.cases import Built, ring, rts
from benchmarks.families import FAMILIES, drawn
from benchmarks.report import Row
from tieline.errors import InfeasibleError
from tieline_study.result.comparison import above, benefit_captured, loss_percent
from tieline_study.scheduling.central import solve_central

ROUNDS = 10
COST_DAYS = [date(2020, 1, 18) + timedelta(days=36 * step) for step in range(10)]
"""Every 36th day, from the middle of the year's first 36."""

_BASE = partial(ring, "200_activ", regions=3, plants=12)
GROWTH: dict[str, dict[int, Callable[[], Built]]] = {
    "periods": {24: _BASE, 240: partial(_BASE, periods=240)},
    "buses per region": {89: partial(ring, "89_pegase", 5), 793: partial(ring, "793_goc", 5)},
    "regions": {3: _BASE, 30: partial(_BASE, regions=30)},
}


def cases(bench: Bench) -> None:
    """One exchange at default settings, beside the two central solves."""
    for name in bench.cases:
        case, run = bench.folder(name), None
        with bench.row("one exchange", case=name) as row:
            run = bench.tieline("run", case)
            row |= quality(run, bench.tieline("central", case), bench.available_mwh(case)) | effort(
                run
            )
        if run:
            stages = {f"{stage}_s": took for stage, took in run.summary["timings_s"].items()}
            rest_s = run.wall_s - sum(stages.values())
            bench.report.add("time by stage", {"case": name, **stages, "other_s": rest_s})
        with bench.row("central solves", case=name) as row:
            central = bench.tieline("central", case)
            row["central_solve_s"] = central.summary["timings_s"]["solving"]
            row["central_command_s"] = central.wall_s
            if not (peer := bench.peer(case)):
                row["peer_method"] = f"none within {bench.peer_cap_s:g} s"
                continue
            row |= {"peer_method": peer.method, "peer_solve_s": peer.solve_s}
            row |= {"run_s": run.wall_s, "run_to_peer": run.wall_s / peer.solve_s} if run else {}
            best_mwh = central.summary["curtailment_mwh"]
            row |= {"central_mwh": best_mwh, "peer_mwh": peer.curtailment_mwh}
            if above(best_mwh, peer.curtailment_mwh) or above(peer.curtailment_mwh, best_mwh):
                raise WrongResultError("the peer's optimum differs from ours")


def families(bench: Bench) -> None:
    """The loss of one run at default settings, on the first draws that have a dispatch."""
    draws(bench, FAMILIES, "", drawn)


def draws(bench: Bench, names: Iterable[str], kind: str, draw: Callable[[str, int], Built]) -> None:
    """`kind` tells these cases from others of the same families."""
    everything: list[Result] = []
    for family in names:
        label = f"{family}+{kind}" if kind else family
        seeds = (seed for seed in range(1, 200) if _has_dispatch(draw(family, seed)))
        builds = {seed: partial(draw, family, seed) for seed in islice(seeds, bench.draws)}
        everything += _compared(bench, label, builds)
    _summarise(bench, f"all+{kind}" if kind else "all", everything)


def days(bench: Bench, chosen: Iterable[date], kind: str, build: Callable[[date], Built]) -> None:
    _compared(bench, f"rts+{kind}", {str(day): partial(build, day) for day in chosen})


def _compared(bench: Bench, family: str, builds: Mapping[Any, Callable[[], Built]]) -> list[Result]:
    runs = []
    for seed, build in builds.items():
        with bench.row("drawn cases", family=family, seed=seed) as row:
            run = bench.tieline("run", bench.folder(f"{family}-{seed}", build), "--compare")
            found = run.summary["comparison"]
            row |= {key: found[key] for key in ("loss_percent", "benefit_captured")}
            row |= effort(run)
            if above(found["central_curtailment_mwh"], run.summary["curtailment_mwh"]):
                raise WrongResultError("the result is better than the central optimum")
            runs.append(run)
    _summarise(bench, family, runs)
    return runs


def _has_dispatch(built: Built) -> bool:
    try:
        solve_central(built.case)
    except InfeasibleError:
        return False
    return True


def _summarise(bench: Bench, family: str, runs: list[Result]) -> None:
    row: Row = {"family": family, "cases": len(runs)}
    row["one_exchange"] = sum(run.summary["exchanges"] == 1 for run in runs)
    figures = {
        "loss_percent": [run.summary["comparison"]["loss_percent"] for run in runs],
        "wall_s": [run.wall_s for run in runs],
        "apart_s": [run.apart_s for run in runs],
    }
    for name, values in figures.items() if runs else ():
        row |= {f"median_{name}": median(values), f"worst_{name}": max(values)}
    row |= {"mean_loss_percent": mean(figures["loss_percent"])} if runs else {}
    bench.report.add("families", row)


def rounds(bench: Bench) -> None:
    """Refinement, and its lower bound."""
    for name in bench.cases:
        with bench.row(f"up to {ROUNDS} rounds", case=name) as row:
            case = bench.folder(name)
            run = bench.tieline("run", case, "--rounds", str(ROUNDS))
            central = bench.tieline("central", case)
            bound_mwh = run.summary["lower_bound_mwh"]
            row |= (
                quality(run, central, bench.available_mwh(case))
                | {"lower_bound_mwh": bound_mwh}
                | effort(run)
            )
            if bound_mwh is None or above(bound_mwh, central.summary["curtailment_mwh"]):
                raise WrongResultError("the lower bound is missing, or above the central optimum")


def cost(bench: Bench) -> None:
    """The share of the central saving that one exchange captures under the cost objective."""
    shares = {}
    for day in COST_DAYS:
        with bench.row("cost", day=str(day)) as row:
            case = bench.folder(f"rts-{day}", partial(rts, day))
            run = bench.tieline("run", case, "--objective", "cost")
            best = bench.tieline("central", case, "--objective", "cost").summary["cost"]
            alone, ours = run.summary["isolated_cost"], run.summary["cost"]
            row |= {"ties_open_cost": alone, "central_cost": best, "cost": ours}
            row |= {"saving_captured": (share := captured(alone, ours, best)), **effort(run)}
            if share is not None:
                shares[str(day)] = share
    if shares:
        worst = min(shares, key=shares.__getitem__)
        row = {"days_compared": len(shares), "day": worst, "saving_captured": shares[worst]}
        bench.report.add("cost, worst day", row)


def growth(bench: Bench) -> None:
    """About tenfold in one dimension. The stages leave out start-up, loading and the audit."""
    names: dict[Callable[[], Built], str] = {}
    for dimension, sizes in GROWTH.items():
        first: dict[str, float] = {}
        for size, build in sizes.items():
            name = names.setdefault(build, f"ring-{size}-{dimension.split()[0]}")
            with bench.row("growth", dimension=dimension, size=size) as row:
                run = bench.tieline("run", bench.folder(name, build))
                own = {"wall_s": run.wall_s, "stages_s": run.stages_s, "peak_mb": run.peak_mb}
                row |= {"exchanges": run.summary["exchanges"], **own}
                row |= {f"{key.split('_')[0]}_ratio": own[key] / first[key] for key in first}
                first = own


def captured(alone: float | None, ours: float, best: float) -> float | None:
    """The share of the central benefit; None if ties open is infeasible or as good as central."""
    if above(best, ours):
        raise WrongResultError("the result is better than the central optimum")
    return benefit_captured(alone, ours, best)


def quality(run: Result, central: Result, on_offer_mwh: float) -> Row:
    ours, best = run.summary["curtailment_mwh"], central.summary["curtailment_mwh"]
    alone = central.summary["isolated_curtailment_mwh"]
    return {
        "ties_open_mwh": alone,
        "central_mwh": best,
        "curtailment_mwh": ours,
        "benefit_captured": captured(alone, ours, best),
        "loss_percent": loss_percent(ours, best, on_offer_mwh),
        "to_central": ours / best if alone is None and best else None,
    }


def effort(run: Result) -> Row:
    sent = {key: run.summary[key] for key in ("exchanges", "bytes_sent")}
    return {**sent, "wall_s": run.wall_s, "apart_s": run.apart_s, "peak_mb": run.peak_mb}
