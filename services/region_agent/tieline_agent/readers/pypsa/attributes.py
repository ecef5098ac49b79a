"""What becomes of each input attribute that PyPSA lists, where it is not at its default."""

import re
from typing import Literal

Fate = Literal["used", "no effect", "ignored", "refused"]
"""The two in the middle get a note."""

_SIZE = "{0} {0}_extendable {0}_set"
_EXPANSION = (
    "{0}_mod {0}_min {0}_max build_year lifetime capital_cost overnight_cost discount_rate fom_cost"
)
_COMMITMENT = (
    "start_up_cost shut_down_cost min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_start_up ramp_limit_shut_down "
    "maintainable maintenance_duration maintenance_pu maintenance_events"
)
_BRANCH = f"bus0 bus1 type x s_max_pu active num_parallel v_ang_max {_SIZE.format('s_nom')}"

_FATES: dict[str, dict[Fate, str]] = {
    "Bus": {
        "used": "v_nom carrier region country",
        "no effect": "type x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    },
    "Carrier": {
        "no effect": "co2_emissions color nice_name max_growth max_relative_growth",
    },
    "Generator": {
        "used": f"{_SIZE.format('p_nom')} bus p_min_pu p_max_pu p_init sign carrier active "
        "marginal_cost marginal_cost_quadratic committable stand_by_cost "
        "ramp_limit_up ramp_limit_down",
        "no effect": f"{_EXPANSION.format('p_nom')} control type q_set efficiency weight",
        "ignored": f"p_set {_COMMITMENT}",
        "refused": "e_sum_min e_sum_max",
    },
    "Load": {"used": "bus p_set sign active", "no effect": "carrier type q_set"},
    "Link": {
        "used": f"{_SIZE.format('p_nom')} bus0 bus1 efficiency active p_min_pu p_max_pu "
        "ramp_limit_up ramp_limit_down",
        "no effect": f"{_EXPANSION.format('p_nom')} type carrier length terrain_factor p_init "
        "cyclic_delay efficiencyN delayN cyclic_delayN",
        "ignored": "p_set marginal_cost marginal_cost_quadratic stand_by_cost committable "
        f"{_COMMITMENT}",
        "refused": "delay busN",
    },
    "StorageUnit": {
        "used": f"{_SIZE.format('p_nom')} bus p_min_pu p_max_pu carrier marginal_cost active "
        "state_of_charge_initial cyclic_state_of_charge max_hours efficiency_store "
        "efficiency_dispatch standing_loss inflow",
        "no effect": f"{_EXPANSION.format('p_nom')} control type q_set "
        "state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
        "ignored": "p_set p_dispatch_set p_store_set state_of_charge_set spill_cost "
        "marginal_cost_storage marginal_cost_quadratic",
        "refused": "sign",
    },
    "Line": {
        "used": f"{_BRANCH} length v_nom",
        "no effect": f"{_EXPANSION.format('s_nom')} r g b carrier terrain_factor",
        "ignored": "v_ang_min",
    },
    "Transformer": {
        "used": f"{_BRANCH} tap_ratio tap_side tap_position phase_shift",
        "no effect": f"{_EXPANSION.format('s_nom')} r g b model",
        "ignored": "v_ang_min phase_shift_min phase_shift_max",
    },
    "ShuntImpedance": {"used": "bus g sign active", "no effect": "b"},
}
VARYING = {
    "Generator": (
        "p_min_pu",
        "p_max_pu",
        "marginal_cost",
        "marginal_cost_quadratic",
        "stand_by_cost",
    ),
    "Load": ("p_set",),
    "Link": ("p_min_pu", "p_max_pu"),
    "StorageUnit": ("p_min_pu", "p_max_pu", "inflow", "marginal_cost"),
    "Line": ("s_max_pu",),
    "Transformer": ("s_max_pu",),
}
"""Of the attributes that are used, only these may vary in time."""

TYPES = ("LineType", "TransformerType")
"""PyPSA itself applies them."""
DERIVED = ("SubNetwork",)
LEFT_OUT = {
    "Store": "stores are not modelled, and stay idle",
    "GlobalConstraint": "global constraints are not applied",
    "Shape": "shapes are ignored",
}
REFUSED = ("Process",)
KINDS = tuple(_FATES)

_BY_NAME = {
    (kind, attribute): fate
    for kind, fates in _FATES.items()
    for fate, attributes in fates.items()
    for attribute in attributes.split()
}
_FURTHER_PORT = re.compile(r"(?<=[a-z])([2-9]|[1-9][0-9]+)$")


def fate_of(kind: str, attribute: str) -> Fate | None:
    """None if it is not known, as a user's own column is not."""
    return (
        "used" if attribute == "name" else _BY_NAME.get((kind, _FURTHER_PORT.sub("N", attribute)))
    )
