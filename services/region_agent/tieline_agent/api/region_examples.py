"""Questions about the region of the other examples, and their true answers."""

from tieline.service.routing import EXAMPLE_HORIZON, EXAMPLE_TIE
from tieline_agent.api.examples import Example

QUESTION: Example = {"horizon": EXAMPLE_HORIZON, "ties": [EXAMPLE_TIE]}
_EXACT: Example = {"accuracy": "exact", "horizon": EXAMPLE_HORIZON}
_RANGE = {"least_import_mw": [-50, -50], "most_import_mw": [40, 50]}
LIMITS: Example = {
    **_EXACT,
    "members": {"south": ["north-south"]},
    "interfaces": {"south": _RANGE},
    "ties": {"north-south": _RANGE},
}
_POLYTOPES = [
    {
        "vertices": [[-50, 10], [40, 100], [-50, 100]],
        "normals": [[-1, 0], [0, 1], [1, -1]],
        "offsets": [50, 100, -60],
        "capped": False,
    },
    {
        "vertices": [[-50, 0], [-20, 0], [50, 70], [-50, 70]],
        "normals": [[-1, 0], [0, 1], [1, -1], [0, -1]],
        "offsets": [50, 70, -20, 0],
        "capped": False,
    },
]
SHAPE: Example = {
    "accuracy": "inner",
    "horizon": EXAMPLE_HORIZON,
    "groups": {"south": ["north-south"]},
    "envelopes": [_POLYTOPES],
    **{field: {"north-south": mw} for field, mw in _RANGE.items()},
    "warnings": [],
}
EXCHANGE: Example = {**QUESTION, "import_mw": {"south": -30}}
CURTAILMENT: Example = {
    **_EXACT,
    "dispatchable": True,
    "curtailment_mwh": 30,
    "curtailment_mw": [30, 0],
    "import_mw": {"north-south": [-30, -30]},
    "blocks": [],
}
SCHEDULE: Example = {**QUESTION, "import_mw": {"north-south": [-60, -20]}}
BLOCKED: Example = {
    **_EXACT,
    "dispatchable": False,
    "blocks": [
        {"kind": "tie", "name": "north-south", "period": 0, "limit_mw": -50, "excess_mw": 10}
    ],
}
