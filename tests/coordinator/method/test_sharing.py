"""The coordinator's side of the grouped method, on publications small enough to work by hand."""

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.grids import HORIZON, TIES
from tieline.errors import MismatchError
from tieline.messages.publication import Publication
from tieline_coordinator.method.coordination import Coordination
from tieline_coordinator.method.solver import interior

IDS = ["ns-1", "ns-2"]


def published(region, **changes):
    """North saves a MW for each that it exports, up to 45; south takes any. Y makes both ties
    equally long, so they share alike."""
    exported, z = ([0, 45], [45, 0]) if region == "north" else ([0, -80], [0, 0])
    vertices = {"import_mw": [[-mw] for mw in exported], "angle_rad": [[0, 0]] * 2, "z": z}
    grouping = {
        "groups": [IDS],
        "angle_response": [[0, 0], [-5e-4, 0]],
        "least_import_mw": [[-40, -40]] * 2,
        "most_import_mw": [[40, 40]] * 2,
    }
    return Publication(
        id="1",
        region=region,
        horizon=HORIZON,
        ties=IDS,
        islands=[IDS],
        envelopes=[{"periods": [vertices] * 2}],
        grouping=grouping | changes,
    )


def coordinated(north=None, south=None):
    coordination = Coordination(TIES[:2], HORIZON)
    coordination.add(published("north", **north or {}))
    coordination.add(published("south", **south or {}))
    return coordination


def test_the_split_follows_the_angles_and_stops_at_a_range():
    outcome = coordinated(south={"most_import_mw": [[40, 40], [40, 10]]}).solve()
    assert outcome.unmatched == []
    assert outcome.flow_mw == {tie: pytest.approx([22.5, 10], abs=1e-3) for tie in IDS}
    assert outcome.promised == pytest.approx(25, abs=1e-2)
    assert outcome.borders["north"].angle_rad[1] == pytest.approx([0, 0.005], abs=1e-6)


def test_a_range_of_no_width_fixes_the_flow():
    fixed = {"least_import_mw": [[7, -40]] * 2, "most_import_mw": [[7, 40]] * 2}
    outcome = coordinated(south=fixed).solve()
    assert outcome.unmatched == []
    assert outcome.flow_mw == {tie: pytest.approx([7, 7], abs=1e-5) for tie in IDS}


def test_ranges_that_do_not_meet_are_unmatched_by_tie_and_period():
    north, south = [[-40, -40], [-40, -10]], [[-40, -40], [-40, 13]]
    (gap,) = coordinated({"least_import_mw": north}, {"least_import_mw": south}).solve().unmatched
    assert (gap.tie, gap.period, gap.mismatch_mw) == ("ns-2", 1, pytest.approx(3, abs=1e-3))


def test_a_group_that_cannot_reach_its_ranges_is_unmatched():
    beyond = {"most_import_mw": [[-25, -25], [40, 40]]}
    gaps = coordinated(north=beyond).solve().unmatched
    assert [(gap.tie, gap.period) for gap in gaps] == [(tie, 0) for tie in IDS]
    assert sum(gap.mismatch_mw for gap in gaps) == pytest.approx(5, abs=1e-3)


def test_a_solver_that_oversteps_a_range_is_not_believed(monkeypatch):
    real = interior.minimise

    def careless(program, _):
        boxes = program.variables(np.arange(len(program.cost))).boxes
        program.caps[boxes] += 20
        return real(program)

    monkeypatch.setattr(interior, "minimise", careless)
    (gap,) = coordinated(south={"most_import_mw": [[40, 40], [40, 10]]}).solve().unmatched
    assert (gap.tie, gap.period, gap.mismatch_mw) == ("ns-2", 1, pytest.approx(12.5, abs=1e-3))


def test_a_grouping_may_not_change_between_rounds():
    coordination = coordinated()
    with pytest.raises(MismatchError, match="region north changed its grouping"):
        coordination.add(published("north", angle_response=[[0, 0], [0, 0]]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"groups": [["ns-1"]]}, "exactly one group"),
        ({"groups": [[*IDS, "ns-1"]]}, "exactly one group"),
        ({"groups": [["ns-1", "other"]]}, "exactly one group"),
        ({"groups": [IDS, []]}, "every group must list"),
        ({"groups": [["ns-1"], ["ns-2"]]}, "import_mw must have 2 rows of 2"),
        ({"angle_response": [[0, 0]]}, "angle_response must have 2 rows of 2"),
        ({"angle_response": [[0, 0], [0, np.nan]]}, "angle_response.1.1"),
        ({"least_import_mw": [[0, 0]]}, "least_import_mw must have 2 rows"),
        ({"most_import_mw": [[0, 0], [0]]}, "most_import_mw must have 2 rows"),
        ({"most_import_mw": [[0, 0], [0, -41]]}, "tie ns-2 in period 1 is reversed"),
    ],
)
def test_a_malformed_grouping_is_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        published("north", **changes)
