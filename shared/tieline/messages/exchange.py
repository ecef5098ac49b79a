"""The two small messages that open and close a run."""

from typing import Literal

from tieline.messages.base import Message
from tieline.messages.horizon import Horizon


class LoadedHorizons(Message):
    """The horizons for which a region has a forecast, latest first."""

    horizons: list[Horizon]


class Decision(Message):
    """The coordinator's last word on a schedule that it has offered."""

    action: Literal["commit", "withdraw"]
