"""Verification passes what is secure, and catches regions that are too large."""

import subprocess
import sys

import numpy as np
import pytest

from tests.support.line_grid import line
from tests.support.random_cases import random_case, with_costs
from tieline.errors import InputError
from tieline.messages.objective import Objective
from tieline.messages.publication import Publication, PublicationRequest
from tieline_agent.capability import SecurityRegion
from tieline_agent.method.publish import publish
from tieline_agent.model.region import Region
from tieline_agent.verification.verify import verify
from tieline_study.case.split import split

METHODS = pytest.mark.parametrize("method", ["per-tie", "grouped"])


def published(own, method, **options):
    request = PublicationRequest(
        id="p",
        region=own.name,
        horizon=own.forecast.horizon,
        ties=own.ties,
        method=method,
        **options,
    )
    return publish(Region(own.network, own.border, own.forecast), request, 0.5)[0]


def verdict(own, publication, **options):
    return verify(own.network, own.border, own.forecast, own.ties, publication, 150, **options)


def changed(publication, field, change):
    data = publication.model_dump()
    for envelope in data["envelopes"]:
        for vertices in envelope["periods"]:
            vertices[field] = change(np.array(vertices[field])).tolist()
    return Publication.model_validate(data)


@METHODS
@pytest.mark.parametrize(("seed", "kind"), [(0, "curtailment"), (1, "curtailment"), (2, "cost")])
def test_honest_publications_pass(method, seed, kind):
    parts, goal = split(with_costs(random_case(seed), seed)), Objective(kind=kind)
    own = parts.regions["2"]
    own = SecurityRegion(own.network, own.border, own.forecast, parts.ties)
    publication = published(own, method, objective=goal)
    assert verdict(own, publication, objective=goal).feasible == 150
    assert verdict(own, changed(publication, "z", lambda z: z - 0.1), objective=goal).failures


@METHODS
@pytest.mark.parametrize(
    ("field", "change", "quantity"),
    [
        ("import_mw", lambda mw: mw + 0.001 * (mw - mw.mean(axis=0)), ""),
        ("z", lambda z: np.maximum(z - 0.01, 0), "z"),
        ("angle_rad", lambda rad: rad + np.array([0, 0, 1e-5]), "angle"),
    ],
)
def test_a_region_that_is_slightly_too_large_is_caught(method, field, change, quantity):
    own = line()
    publication = published(own, method)
    assert verdict(own, publication).feasible == 150
    found = verdict(own, changed(publication, field, change))
    assert found.feasible < 150
    assert found.failures[0].miss.quantity.startswith(quantity)


@METHODS
def test_a_region_that_ignores_ramps_is_caught(method):
    free = line(ramp_up_mw_per_min=None, ramp_down_mw_per_min=None)
    publication = published(free, method)
    assert verdict(free, publication).feasible == 150
    assert verdict(line(), publication).failures


def test_margins_are_kept_and_margins_that_are_too_loose_are_caught():
    own = line(ramp_up_mw_per_min=0.2, ramp_down_mw_per_min=0.2)
    data = published(own, "per-tie").model_dump()
    (sliding,) = data["envelopes"] = [one for one in data["envelopes"] if "margins" in one]
    assert verdict(own, Publication.model_validate(data)).feasible == 150
    for margin in sliding["margins"]:
        margin["constant"], margin["most"] = (
            np.multiply(margin[key], 3).tolist() for key in ("constant", "most")
        )
    assert verdict(own, Publication.model_validate(data)).failures
    sliding["margins"][0]["constant"][0] = -2
    with pytest.raises(InputError, match="its margins allow no mix"):
        verdict(own, Publication.model_validate(data))


def test_ranges_that_allow_an_insecure_split_are_caught():
    own = line(ends=[("a", 1, "east", 20), ("b", 2, "east", 100)])
    data = published(own, "grouped").model_dump()
    assert data["grouping"]["groups"] == [["a", "b"]]
    data["grouping"]["most_import_mw"][1][0] += 1
    assert verdict(own, Publication.model_validate(data)).failures[0].miss.period == 1


def test_a_publication_for_other_ties_or_another_objective_is_refused():
    publication = published(line(), "per-tie")
    with pytest.raises(InputError, match="does not fit this region's ties"):
        verdict(line(ends=[("w", 1, "west", 50)]), publication)
    with pytest.raises(InputError, match="its z is curtailment"):
        verdict(line(), publication, objective=Objective(kind="cost"))


def test_both_solvers_load_with_or_tools_first():
    """Each bundles a HiGHS. The other tests load them in the other order."""
    code = "import ortools.linear_solver.pywraplp, highspy; h = highspy.Highs(); h.silent(); "
    code += "x = h.addVariable(0, 3); h.maximize(x); assert h.val(x) == 3"
    subprocess.run([sys.executable, "-c", code], check=True)
