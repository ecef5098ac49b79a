"""The examples in the agent's OpenAPI document. Sent in order, they make a working run."""

from typing import Any

from tieline.service.routing import EXAMPLE_HORIZON, EXAMPLE_RUN_ID, EXAMPLE_TIE

Example = dict[str, Any]

NETWORK: Example = {
    "buses": [{"id": 1}, {"id": 2, "load_mw": 40}],
    "units": [{"id": "wind", "bus": 1, "max_mw": 120}, {"id": "gas", "bus": 2, "max_mw": 80}],
    "branches": [{"id": "1-2", "from_bus": 1, "to_bus": 2, "reactance_pu": 0.1, "rating_mw": 100}],
}
BORDER: Example = {"ties": [{"id": "north-south", "bus": 2, "neighbour": "south"}]}
FORECAST: Example = {
    "horizon": EXAMPLE_HORIZON,
    "load_mw": {"2": [40, 50]},
    "available_mw": {"wind": [100, 70]},
}
OUTAGES: Example = {
    "outages": [{"element": "1-2", "start": "2030-06-03T08:00:00Z", "end": "2030-06-03T14:00:00Z"}]
}
MEASUREMENT: Example = {"at": "2030-06-01T11:30:00Z", "output_mw": {"gas": 5}}
PUBLICATION_REQUEST: Example = {
    "id": f"{EXAMPLE_RUN_ID}-1",
    "region": "north",
    "horizon": EXAMPLE_HORIZON,
    "ties": [EXAMPLE_TIE],
}
CONTINGENCIES: Example = {"emergency_percent": 120}
BORDER_REQUEST: Example = {"region": "north", "horizon": EXAMPLE_HORIZON, "ties": [EXAMPLE_TIE]}
_OUTSIDE = {
    "mark": "5f0c2b7e9d4a1c36",
    "layouts": [{"import_response": [[0]], "joined_outside": [["north-south"]]}],
    "of_period": [0, 0],
    "listed_ties": [],
}
SHIFT_REQUEST: Example = {**BORDER_REQUEST, "outside": _OUTSIDE}
_NO_RANGES: Example = {"least": [[], []], "most": [[], []]}
IMPASSE: Example = {
    "publication_id": PUBLICATION_REQUEST["id"],
    "import_mw": [[-50], [-20]],
    "loadings": {"own": _NO_RANGES, "foreign": _NO_RANGES},
}
_PERIODS = [
    {"import_mw": [[-50], [40]], "angle_rad": [[0], [0]], "z": [10, 100]},
    {"import_mw": [[-50], [-20], [50]], "angle_rad": [[0], [0], [0]], "z": [0, 0, 70]},
]
PUBLICATION: Example = {
    **PUBLICATION_REQUEST,
    "ties": ["north-south"],
    "islands": [["north-south"]],
    "envelopes": [{"periods": _PERIODS}],
}
_BORDER_STATE = {"import_mw": [[-50], [-20]], "angle_rad": [[0], [0]]}
REFINEMENT_REQUEST: Example = {
    "id": f"{EXAMPLE_RUN_ID}-2",
    "publication_id": PUBLICATION_REQUEST["id"],
    "round": 1,
    "matched": True,
    "tentative": _BORDER_STATE,
    "prices": {"per_import_mw": [[0], [0]], "per_angle_rad": [[0], [0]]},
}
REFINEMENT: Example = {**PUBLICATION, "id": REFINEMENT_REQUEST["id"], "priced_optimum": 10}
SCHEDULE: Example = {
    "id": EXAMPLE_RUN_ID,
    "publication_id": PUBLICATION_REQUEST["id"],
    "horizon": EXAMPLE_HORIZON,
    "ties": ["north-south"],
    "border": _BORDER_STATE,
}
ACCEPTANCE: Example = {"schedule_id": EXAMPLE_RUN_ID, "curtailment_mwh": 10}
DECISION: Example = {"action": "commit"}
DISPATCH: Example = {
    "horizon": EXAMPLE_HORIZON,
    "curtailment_mwh": 10,
    "isolated_curtailment_mwh": 80,
    "output_mw": {"wind": [90, 70], "gas": [0, 0]},
    "curtailment_mw": {"wind": [10, 0]},
    "import_mw": {"north-south": [-50, -20]},
    "flow_mw": {"1-2": [90, 70]},
    "loading": {"1-2": [0.9, 0.7]},
}
