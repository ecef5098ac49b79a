"""The evidence for the choice of LP engines: each class of LP, timed in each engine.

Each engine has one thread. A general engine's time leaves out the loading of its model, while that
of our own includes its set-up.
"""

import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.bench import Bench, WrongResultError
from benchmarks.programs import Search, coordination_program, horizon_program
from benchmarks.solvers import Glop, Highs, Program, Solver
from tieline.arrays import Floats
from tieline.errors import SolverError
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.ties import Tie
from tieline_agent.method.publish import publish
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_coordinator.method.coordination import Coordination
from tieline_study.case.data import CaseData, read_case_data
from tieline_study.case.split import split

REGION_CASES = ("rts-mar11", "five-regions")
"""The first region of each is measured: 24 buses, and 793."""
COORDINATION_CASES = ("rts-mar11", "eight-regions", "five-regions")
SAME_OPTIMUM = 1e-6
SAME_SCHEDULE = 1e-3
"""Relative. The coordinator gives up a little of the optimum for a calmer schedule."""
REPEATS, REPEAT_WITHIN_S = 5, 2.0
"""The best time of several tries counts, but a slow engine has only one."""

Engine = Callable[[Program, float], Solver]
Timed = tuple[float, Floats | None]
"""Seconds, and the optima, which are None at the cap."""

_BARE = "use_preprocessing:false use_scaling:false"
_WARM: dict[str, Engine] = {
    "HiGHS dual, no presolve": partial(Highs, presolve="off", simplex_strategy=1),
    "HiGHS primal, no presolve": partial(Highs, presolve="off", simplex_strategy=4),
    "GLOP primal, no presolve or scaling": partial(Glop, parameters=_BARE),
    "GLOP dual, no presolve or scaling": partial(Glop, parameters=f"{_BARE} use_dual_simplex:true"),
}
_GLOP: dict[str, Engine] = {
    "GLOP primal": Glop,
    "GLOP dual": partial(Glop, parameters="use_dual_simplex:true"),
}
_WHOLE: dict[str, Engine] = {
    "HiGHS ipm": partial(Highs, solver="ipm"),
    "HiGHS simplex": partial(Highs, solver="simplex"),
    **_GLOP,
}


def compare(bench: Bench) -> None:
    for name in (name for name in REGION_CASES if name in bench.cases):
        region, request = _parties(read_case_data(bench.folder(name)))[1][0]
        system = System.attached(region, request.region, request.ties, request.objective)
        compare_regional(bench, name, system)
    for name in (name for name in COORDINATION_CASES if name in bench.cases):
        compare_coordination(bench, name, read_case_data(bench.folder(name)))


def compare_regional(bench: Bench, name: str, system: System) -> None:
    search, cap_s = Search.of(system), bench.engine_cap_s
    tries = {label: partial(_warm, one, search, cap_s) for label, one in _WARM.items()}
    tries["tieline_agent.solvers.simplex"] = partial(_batched, search)
    _race(bench, "vertex-search LPs", name, search.rows.shape, tries, SAME_OPTIMUM)
    program = horizon_program(system)
    tries = {label: partial(_cold, one, program, cap_s) for label, one in (_WARM | _GLOP).items()}
    _race(bench, "horizon LP", name, program.rows.shape, tries, SAME_OPTIMUM)


def compare_coordination(bench: Bench, name: str, case: CaseData) -> None:
    ties, parties = _parties(case)
    publications = [publish(region, request)[0] for region, request in parties]
    program, cap_s = coordination_program(ties, publications), bench.engine_cap_s
    tries = {label: partial(_cold, one, program, cap_s) for label, one in _WHOLE.items()}
    tries["Coordination.solve"] = partial(_coordinated, ties, publications)
    _race(bench, "coordination LP", name, program.rows.shape, tries, SAME_SCHEDULE)


def _race(
    bench: Bench,
    table: str,
    case: str,
    shape: tuple[int, ...],
    tries: Mapping[str, Callable[[], Timed]],
    tolerance: float,
) -> None:
    """A row per engine. Optima are compared with those of the first engine that finished."""
    reference = None
    for engine, attempt in tries.items():
        with bench.row(table, case=case, rows=shape[0], columns=shape[1], engine=engine) as row:
            try:
                took_s, optima = _best(attempt)
            except SolverError as error:  # That an engine gives up is a finding like any other.
                row["note"] = str(error)
                continue
            if optima is None:
                row["note"] = f"not solved in {bench.engine_cap_s:g} s"
                continue
            row |= {"lps": optima.size, "per_lp_ms": 1000 * took_s / optima.size}
            if reference is None:
                reference, row["note"] = optima, "the reference"
                continue
            difference = float(np.max(abs(optima - reference) / abs(reference).clip(min=1)))
            row["relative_difference"] = difference
            if not difference <= tolerance:
                raise WrongResultError("its optimum differs from the reference")


def _best(attempt: Callable[[], Timed]) -> Timed:
    with threadpool_limits(1):
        done = [attempt()]
        while len(done) < REPEATS and sum(took_s for took_s, _ in done) < REPEAT_WITHIN_S:
            done.append(attempt())
    return min(done, key=lambda one: one[0])


def _cold(engine: Engine, program: Program, cap_s: float) -> Timed:
    solver = engine(program, cap_s)
    began = time.perf_counter()
    point = solver.solve()
    return time.perf_counter() - began, None if point is None else np.array(program.cost @ point)


def _warm(engine: Engine, search: Search, cap_s: float) -> Timed:
    """One solver for all. Within a period, only the border's costs change."""
    (low, high), border = search.bounds, np.r_[search.system.border].astype(np.int32)
    solver, points = engine(Program(search.costs[0], search.rows, low[0], high[0]), cap_s), []
    prices = np.ascontiguousarray(search.costs[:, border])
    began = time.perf_counter()
    for least, most in zip(low, high, strict=True):
        solver.set_bounds(least, most)
        for direction in prices:
            solver.set_costs(border, direction)
            if (point := solver.solve()) is None or time.perf_counter() - began > cap_s:
                return cap_s, None
            points.append(point)
    took_s = time.perf_counter() - began
    return took_s, (np.reshape(points, (-1, *search.costs.shape)) * search.costs).sum(axis=2)


def _batched(search: Search) -> Timed:
    began = time.perf_counter()
    states = search.all_at_once()
    return time.perf_counter() - began, (states * search.costs).sum(axis=2)


def _coordinated(ties: list[Tie], publications: list[Publication]) -> Timed:
    began = time.perf_counter()
    coordination = Coordination(ties, publications[0].horizon)
    for publication in publications:
        coordination.add(publication)
    outcome = coordination.solve()
    took_s = time.perf_counter() - began
    if outcome.unmatched:
        raise SolverError("the hulls do not meet")
    return took_s, np.array(sum(outcome.promised_curtailment_mwh.values()))


def _parties(case: CaseData) -> tuple[list[Tie], list[tuple[Region, PublicationRequest]]]:
    parts, horizon, parties = split(case), case.forecast.horizon, []
    for name, own in parts.regions.items():
        ties = [tie for tie in parts.ties if name in (tie.from_region, tie.to_region)]
        request = PublicationRequest(id=name, region=name, horizon=horizon, ties=ties)
        parties.append((Region(own.network, own.border, own.forecast), request))
    return parts.ties, parties
