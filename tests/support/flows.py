"""Our flows for given outputs, to set beside another tool's."""

import numpy as np

from tieline_study.audit.checks import injection_mw
from tieline_study.audit.power_flow import power_flow


def flows_mw(case, output_mw, link_mw):
    """By branch, from series by unit and by link. Every island must balance."""
    network, periods = case.network, case.forecast.horizon.periods
    outputs = np.reshape([output_mw[one.id] for one in network.units], (-1, periods)).T
    links = np.reshape([link_mw[one.id] for one in network.links], (-1, periods)).T
    solved = power_flow(network, injection_mw(case, outputs, links))
    assert abs(solved.surplus_mw).max() < 1e-6
    return {one.id: mw for one, mw in zip(network.branches, solved.flow_mw.T, strict=True)}
