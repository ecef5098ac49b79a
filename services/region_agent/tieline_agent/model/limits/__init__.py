"""Every kind of limit on a region's dispatch, each stated once.

| Kind           | Module          | Holds                                              |
|----------------|-----------------|----------------------------------------------------|
| balance        | `equations`     | Supply equals demand in each island                |
| angle          | `equations`     | The border angles follow from the injections       |
| unit range     | `ranges`        | A unit's output is within its minimum and maximum  |
| link range     | `ranges`        | The same for an HVDC link inside the region        |
| tie rating     | `ranges`        | The same for a tie's import                        |
| branch rating  | `branch_rating` | A monitored flow is within its limits              |
| ramp           | `ramp`          | A unit's step from one period to the next          |
| tie ramp       | `tie_ramp`      | The same for a tie inside the central problem      |
| stored energy  | `energy`        | A storage unit's energy is within its limits       |

A `System` holds one limit of each kind. A problem lists the kinds that it obeys, and treats each by
its form: `Range`, `Equation` or `Inequality`. The audit and the verification state the same limits
again on purpose, so that they can catch a mistake here.
"""

from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.equations import Balance, BorderAngle
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.ranges import LinkRange, TieRating, UnitRange
from tieline_agent.model.limits.tie_ramp import TieRamp

WITHIN_A_PERIOD: Kinds = (UnitRange, LinkRange, TieRating, Balance, BorderAngle, BranchRating)
ACROSS_PERIODS: Kinds = (Ramp, TieRamp, StoredEnergy)
"""A test holds each problem's list against these two, so that no kind is forgotten."""
