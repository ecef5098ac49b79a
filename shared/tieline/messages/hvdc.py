"""What lossy HVDC links do to the energy that they carry."""

from typing import Self

from tieline.messages.base import Document, Number


class HvdcEnergy(Document):
    """Over the whole horizon. None of it counts as curtailed."""

    lost_mwh: Number
    """All losses, the fixed ones included."""
    burnt_mwh: Number
    """The part of those that is lost on power which flows in a circle, and so serves nobody."""
    made_mwh: Number
    """What the linear rule for losses adds where a link runs backwards. No real link does that."""

    @classmethod
    def total(cls, *parts: Self | None) -> Self | None:
        """None if no part has a lossy link."""
        if not (given := [part for part in parts if part]):
            return None
        return cls(**{name: sum(getattr(one, name) for one in given) for name in cls.model_fields})
