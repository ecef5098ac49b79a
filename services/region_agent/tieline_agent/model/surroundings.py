"""What lies before and after a horizon, and what is in force during it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tieline.messages.contingencies import FlowRange
from tieline.messages.horizon import Span
from tieline.messages.schedule import BorderState


@dataclass(frozen=True)
class Seam:
    """The period in force that the horizon joins."""

    period: Span
    output_mw: Mapping[str, float]
    limit_mw: Mapping[str, float] = field(default_factory=dict)
    """Of the units that were out or derated in the inputs from which those outputs were made."""


@dataclass(frozen=True)
class Piece:
    """A period in force, or a part of one, with its storage units' energy as it was dispatched."""

    span: Span
    rank: tuple[int, int]
    """Of its schedule. A later one has a higher."""
    output_mw: Mapping[str, float]
    start_mwh: Mapping[str, float]
    end_mwh: Mapping[str, float]
    spilled_mwh: Mapping[str, float]
    """Of the units that have an inflow."""
    final_mwh: Mapping[str, float]
    """The least with which its schedule had to end, if that ends with it."""


@dataclass(frozen=True)
class Energies:
    """What the storage units' energy must join. The pieces follow each other without a gap."""

    before: Sequence[Piece] = ()
    during: Sequence[Piece] = ()
    after: Sequence[Piece] = ()
    measured_mwh: Mapping[str, float] = field(default_factory=dict)
    since_measured: Sequence[Piece] = ()
    """From a measurement before the start, up to the start."""
    until_measured: Sequence[Piece] = ()
    """From the start, up to a measurement after it."""
    left_mwh: Mapping[str, float] = field(default_factory=dict)
    """What the last schedule before the horizon ended with, even if a gap follows it."""
    discharging: Mapping[str, Sequence[bool]] | None = None
    """By unit and period, if a run has made this choice already: see `model.storage`."""


@dataclass(frozen=True)
class Surroundings:
    before: Seam | None = None
    after: Seam | None = None
    measured_mw: Mapping[str, float] = field(default_factory=dict)
    """By unit. It outranks the period before, which outranks the units' initial outputs."""
    ahead: int = 0
    """How many of the horizon's last periods are only looked ahead to."""
    in_force: BorderState | None = None
    """For every scheduled period, and for as many of those ahead as are known."""
    ranges: Sequence[FlowRange] = ()
    """Those that go with it, for the scheduled periods."""
    energies: Energies = Energies()


NOTHING_AROUND = Surroundings()
