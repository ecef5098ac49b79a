"""An operator's questions about what its own region can exchange. All of this is private."""

from typing import Annotated, Literal

from pydantic import Field

from tieline.messages.base import Document, Name, Number, Series, Table
from tieline.messages.horizon import Horizon
from tieline.messages.method import Levels
from tieline.messages.ties import Tie
from tieline.versions import AddedValue, added


class Question(Document):
    """What a question is about."""

    horizon: Horizon | None = None
    """Any part of what is loaded; by default the latest horizon."""
    ties: list[Tie] | None = None
    """The register's entries for the region's ties; by default those of its latest publication."""


class ShapeQuestion(Question):
    levels: Levels = "widest"


class ExchangeQuestion(Question):
    import_mw: dict[Name, Number | list[Number | None]]
    """By interface: one value for all periods, or one each. What is null or left out is free."""


class ScheduleQuestion(Question):
    import_mw: dict[Name, Series]
    """By tie, for every tie and period."""
    angle_rad: dict[Name, Series] | None = None
    """The border angle of every AC tie. Without them, the angles are free."""


class Polytope(Document):
    """One period's region in x = (the import of each group in MW, z in MW)."""

    vertices: Table
    normals: Table
    """The half-spaces (44): normals · x ≤ offsets. An equality is a pair of opposite rows."""
    offsets: list[Number]
    capped: bool
    """The search stopped at its cap, so the polytope is secure but may be smaller than it could."""


class Shape(Document):
    """An inner estimate: every point can be dispatched, but some that can are left out."""

    accuracy: Literal["inner"] = "inner"
    horizon: Horizon
    groups: dict[str, list[Name]]
    """The ties behind each axis, in the axes' order: the interfaces, unless one was split."""
    envelopes: list[list[Polytope]]
    """Envelope × period. Within an envelope, each period's point can be chosen freely."""
    least_import_mw: dict[Name, list[Number]]
    """By tie, the ranges (35): a group's import may be split in any way within them."""
    most_import_mw: dict[Name, list[Number]]
    warnings: list[str]


class ImportRange(Document):
    """One value per period. An export is a negative import."""

    least_import_mw: list[Number]
    most_import_mw: list[Number]


class Limits(Document):
    """Each is exact on its own: the other ties and periods do whatever serves it best."""

    accuracy: Literal["exact"] = "exact"
    horizon: Horizon
    members: dict[Name, list[Name]]
    """The ties of each interface."""
    interfaces: dict[Name, ImportRange]
    ties: dict[Name, ImportRange]
    warnings: list[str] = added(2, [])


_BlockKind = Literal[
    "shortfall",
    "surplus",
    "unit-min",
    "unit-max",
    "ramp-up",
    "ramp-down",
    "branch",
    "link",
    "tie",
    "interface",
    "angle",
    "tie-ramp",
    "after-loss",
    "lost-branch",
    "energy-min",
    "energy-max",
    "energy-final",
]
BlockKind = Annotated[
    _BlockKind,
    AddedValue("tie-ramp", 2, instead="tie"),
    AddedValue("after-loss", 2, instead="branch"),
    AddedValue("lost-branch", 2, instead="branch"),
    AddedValue("energy-min", 2, instead="unit-max"),
    AddedValue("energy-max", 2, instead="unit-min"),
    AddedValue("energy-final", 2, instead="unit-min"),
]
"""`after-loss` is an emergency rating. `lost-branch` is the most that a branch or tie may carry, so
that other regions withstand its loss. The three of `energy` are a storage unit's, and their figures
are in MWh."""
SeamSide = Literal["start", "end"]


class Block(Document):
    """One of a set of limits that cannot all hold."""

    kind: BlockKind
    name: str
    """The unit, branch, link, tie or interface; for a shortfall or a surplus, the island."""
    period: int = Field(ge=0)
    """Counted from zero. A ramp leads into its period; in period 0, from the initial output."""
    limit_mw: float | None
    """Null for a shortfall, a surplus or an angle."""
    excess_mw: float
    """How far the nearest dispatch goes beyond the limit; zero if it stops at it."""
    seam: SeamSide | None = added(2, None)
    """For a ramp from what is measured or in force before the horizon, or into what follows it."""
    lost: Name | None = added(2, None)
    """For `after-loss`: the branch or tie that is lost, unless it is another region's."""


class Assessment(Document):
    """From the exact model, with the true ramps."""

    accuracy: Literal["exact"] = "exact"
    horizon: Horizon
    dispatchable: bool
    curtailment_mwh: Number | None = None
    """The least over the horizon."""
    curtailment_mw: list[Number] | None = None
    """Per period, in a dispatch that reaches that least."""
    import_mw: dict[Name, list[Number]] | None = None
    """By tie, in the same dispatch."""
    blocks: list[Block] = []
    """If it cannot be dispatched, why: the exceeded limits first."""
    warnings: list[str] = added(2, [])
