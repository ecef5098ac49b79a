"""Every tolerance of the method, with its reason. None is above a meter's 0.01 MW."""

OVERLOAD_MW = 1e-6
"""A branch gets its LP row once it is overloaded by more; ten times the solver's own tolerance."""

IMPORT_DECIMALS = 7
"""Published power is rounded to this many places, which keeps messages short."""

ANGLE_DECIMALS = 12
"""Likewise for radians: even on a tie of 1e6 MW per radian, rounding stays below 1e-6 MW."""

UNMATCHED_MW = 2e-6
"""The most by which a posted schedule may miss a region's hull: the coordination LP's noise."""

REDISPATCH_IMPORT_MW = 1e-5
"""A schedule lies on the edge of what a region can do, so redispatch needs room for the above."""

REDISPATCH_ANGLE_MW = 1e-4
"""The same room for a border angle, measured as the flow that it would drive over its tie."""

BINDING_MW = 1e-3
"""A branch this near its limit is remembered for later LPs. It affects speed, not answers."""

SAME_VERTEX_DECIMALS = 4
"""Vertices whose borders agree to this many places of MW are one vertex to the coordinator."""

TIE_BREAK_MW = 1e-6
"""Breaking ties by cost may add this much curtailment over the whole horizon: rounding's room."""

BOUND_SHARE = 1e-7
"""A lower bound gives up this share of its terms, so that the solvers' noise cannot lift it."""

AT_LIMIT_MW = 0.01
"""A tie this near its limit is reported as binding. It affects no schedule."""

COORDINATE_DECIMALS = 10
"""A coordinate of one may stand for thousands of MW, so it needs more places than power does."""

COORDINATE_MW = 1000.0
"""The coordinator knows no coordinate's meaning. It judges a margin as if one stood for this."""

MARGIN_SPARE = 1e-7
"""A region keeps this much of every margin back: fifty times what a posted schedule may miss."""

SEAM_SPARE_MW = 1e-6
"""Added to the ramp at a seam: what is in force was rounded, and may lie at the edge of reach."""

NEGLIGIBLE_SHIFT_MW = 1e-5
"""A loss that moves a flow by less than this, at the lost branch's rating, leaves it unchanged."""

AFTER_LOSS_MW = 1e-3
"""The last check of a dispatch lets a flow after a loss exceed its limit by this: a tenth of a
meter's step, and above what the tolerances of the LPs add up to."""

LOADING_DECIMALS = 8
"""A published loading is rounded to this many places."""

LOADING_SPARE = 1e-6
"""The coordinator keeps this much of every guard back, for that rounding and for its LP's noise."""

ENERGY_SPARE_MWH = 2e-6
"""Published limits on stored energy are wider by this, so that plans at a limit lie within them."""

ENERGY_SPARE_SHARE = 2e-8
"""If it must, a redispatch takes three times that, and this share of a period at full power."""

ENERGY_SEAM_MWH = 5e-5
"""The range that later schedules leave for stored energy is wider by this: records are rounded."""
