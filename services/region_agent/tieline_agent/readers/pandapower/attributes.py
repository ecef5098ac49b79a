"""What becomes of each column that pandapower lists for its tables."""

from typing import Literal

Fate = Literal["used", "no effect", "ignored"]
"""The last two get a note, if any row has a value there."""

_REACTIVE = "q_mvar min_q_mvar max_q_mvar id_q_capability_characteristic curve_style"
_REACTIVE += " reactive_capability_curve"
_RATED = "max_loading_percent max_loading_percent_nminus1"
_TAP = "{0}_side {0}_neutral {0}_step_percent {0}_step_degree {0}_pos {0}_changer_type"
_TRANSFORMER = (
    f"{_RATED} {_TAP.format('tap')} id_characteristic_table tap_dependency_table pfe_kw i0_percent"
)


def _each(pattern: str, *words: str) -> str:
    return " ".join(pattern.format(word) for word in words)


_FATES: dict[str, dict[Fate, str]] = {
    "bus": {"used": "vn_kv zone area", "no effect": "type geo max_vm_pu min_vm_pu"},
    "line": {
        "used": f"from_bus to_bus length_km x_ohm_per_km max_i_ka df parallel std_type {_RATED}",
        "no effect": "r_ohm_per_km c_nf_per_km g_us_per_km type geo alpha endtemp_degree "
        "temperature_degree_celsius r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km",
    },
    "trafo": {
        "used": f"{_TRANSFORMER} {_TAP.format('tap2')} hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv "
        "vk_percent vkr_percent shift_degree parallel df std_type",
        "no effect": "tap_min tap_max tap2_min tap2_max vector_group vk0_percent vkr0_percent "
        "mag0_percent mag0_rx si0_hv_partial pt_percent oltc xn_ohm rn_ohm",
    },
    "trafo3w": {
        "used": f"{_TRANSFORMER} shift_mv_degree shift_lv_degree tap_at_star_point std_type "
        + _each("{0}_bus sn_{0}_mva vn_{0}_kv vk_{0}_percent vkr_{0}_percent", "hv", "mv", "lv"),
        "no effect": "tap_min tap_max vector_group "
        + _each("vk0_{0}_percent vkr0_{0}_percent", "hv", "mv", "lv"),
    },
    "impedance": {
        "used": "from_bus to_bus xft_pu sn_mva",
        "no effect": "rft_pu rtf_pu xtf_pu rft0_pu xft0_pu rtf0_pu xtf0_pu "
        + _each("{0}_pu {0}0_pu", "gf", "bf", "gt", "bt"),
    },
    "switch": {"used": "bus element et closed z_ohm in_ka", "no effect": "type"},
    "dcline": {
        "used": "from_bus to_bus p_mw loss_percent loss_mw max_p_mw",
        "no effect": _each("vm_{0}_pu min_q_{0}_mvar max_q_{0}_mvar", "from", "to"),
        "ignored": "min_p_mw",
    },
    "ext_grid": {
        "used": "bus min_p_mw max_p_mw",
        "no effect": "vm_pu slack_weight controllable s_sc_max_mva s_sc_min_mva rx_max rx_min "
        "max_q_mvar min_q_mvar r0x0_max x0x_max",
        "ignored": "va_degree",
    },
    "gen": {
        "used": "bus p_mw scaling slack controllable type min_p_mw max_p_mw",
        "no effect": f"{_REACTIVE} vm_pu sn_mva slack_weight min_vm_pu max_vm_pu vn_kv xdss_pu "
        "rdss_ohm cos_phi pg_percent power_station_trafo",
    },
    "sgen": {
        "used": "bus p_mw scaling controllable type min_p_mw max_p_mw",
        "no effect": f"{_REACTIVE} sn_mva current_source k rx generator_type max_ik_ka "
        "kappa lrc_pu",
    },
    "storage": {
        "used": "bus p_mw scaling controllable type min_p_mw max_p_mw soc_percent "
        "min_e_mwh max_e_mwh",
        "no effect": f"{_REACTIVE} sn_mva",
    },
    "load": {
        "used": "bus p_mw scaling",
        "no effect": f"{_REACTIVE} sn_mva type "
        + _each("const_z_{0}_percent const_i_{0}_percent", "p", "q"),
        "ignored": "controllable min_p_mw max_p_mw",
    },
    "shunt": {
        "used": "bus p_mw vn_kv step id_characteristic_table step_dependency_table",
        "no effect": "q_mvar max_step",
    },
    "ward": {"used": "bus ps_mw pz_mw", "no effect": "qs_mvar qz_mvar"},
    "poly_cost": {
        "used": "element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2",
        "no effect": "cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2",
        "ignored": "redispatch_up_eur_per_mw redispatch_down_eur_per_mw",
    },
    "pwl_cost": {"used": "power_type element et points"},
}
TABLES = tuple(_FATES)
CHARACTERISTICS = ("trafo_characteristic_table", "shunt_characteristic_table")
"""pandapower itself applies them."""
LEFT_OUT = ("measurement", "controller", "group")
"""They get a note. Any other table that has something in service is refused."""
FLAGS: tuple[str, ...] = ("in_service", "controllable", "slack", "closed", "tap_at_star_point")
FLAGS += ("tap_dependency_table", "step_dependency_table")

_BY_NAME = {
    (table, column): fate
    for table, fates in _FATES.items()
    for fate, columns in fates.items()
    for column in columns.split()
}


def fate_of(table: str, column: str) -> Fate | None:
    """None if it is not known, as a user's own column is not."""
    return "used" if column in ("name", "in_service") else _BY_NAME.get((table, column))
