"""The examples in the coordinator's OpenAPI document."""

from typing import Any

from tieline.service.routing import EXAMPLE_HORIZON, EXAMPLE_RUN_ID, EXAMPLE_TIE

REGISTER: dict[str, Any] = {
    "regions": [
        {"name": "north", "url": "http://127.0.0.1:8101"},
        {"name": "south", "url": "http://127.0.0.1:8102"},
    ],
    "ties": [EXAMPLE_TIE],
}
RUN_REQUEST: dict[str, Any] = {"horizon": EXAMPLE_HORIZON}
TIMETABLE: dict[str, Any] = {
    "timezone": "Europe/Berlin",
    "entries": [
        {"name": "day-ahead", "cron": "0 14 * * *", "covers": "tomorrow"},
        {"name": "intraday", "cron": "15 * * * *", "covers": "rest-of-today"},
    ],
}
RUN: dict[str, Any] = {
    "id": EXAMPLE_RUN_ID,
    "request": RUN_REQUEST,
    "state": "completed",
    "stage": "done",
    "horizon": EXAMPLE_HORIZON,
    "created_at": "2030-06-01T11:00:00Z",
    "finished_at": "2030-06-01T11:00:01Z",
    "timings_s": {"collecting": 0.6, "solving": 0.1, "offering": 0.2, "committing": 0.1},
    "exchanges": 1,
    "regions": {
        "north": {"stage": "committed", "vertices": 5, "bytes_sent": 380, "curtailment_mwh": 10},
        "south": {"stage": "committed", "vertices": 4, "bytes_sent": 360, "curtailment_mwh": 0},
    },
    "promised_curtailment_mwh": 10,
    "curtailment_mwh": 10,
    "history": [{"promised": 10, "unmatched_mw": 0, "seconds": 0.7}],
    "schedule": {
        "id": EXAMPLE_RUN_ID,
        "ties": [EXAMPLE_TIE],
        "flow_mw": {"north-south": [50, 20]},
        "borders": {
            "north": {"import_mw": [[-50], [-20]], "angle_rad": [[0], [0]]},
            "south": {"import_mw": [[50], [20]], "angle_rad": [[0], [0]]},
        },
    },
}
